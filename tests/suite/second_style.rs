//! A style that is not YAML goes through import, update, preview, export and rollback, with no help from outside it.

use anyhow::Result;
use osmgres::feature::Feature;
use osmgres::import::{self, Input};
use osmgres::osm::Kind;
use osmgres::postgres::Server;
use osmgres::rows::{RowWriter, Value};
use osmgres::run::{Silent, Stop, Workers};
use osmgres::schema::{Column, GeometryKind, GeometryType, Role, Schema, SqlType, Table};
use osmgres::style::{Mapper, Mapping, Needs, Rules, Source, Style};
use osmgres::update::{self, Updater};
use serde_json::json;

use crate::preview::Preview;
use crate::support::Db;
use crate::tiles::{decode, tile_at};

/// Takes the objects that have one key, which is the whole text of the style.
struct ByKey {
    source: Source,
    schema: Schema,
}

fn open(source: &Source) -> Result<Box<dyn Style>> {
    let columns = vec![
        Column::new("name", SqlType::Text, Role::Value),
        Column::main_geometry("shape", GeometryType::Geometry, 3857),
        Column::new("number", SqlType::Bigint, Role::OsmId),
        Column::new("letter", SqlType::Text, Role::OsmType),
    ];
    let schema = Schema::new(vec![Table::new("things", GeometryKind::Any, columns)]);
    Ok(Box::new(ByKey { source: source.clone(), schema }))
}

impl Style for ByKey {
    fn source(&self) -> &Source {
        &self.source
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn mapping(&self) -> Mapping<'_> {
        Mapping::AnyOrder(self)
    }
}

impl Rules for ByKey {
    fn mapper(&self) -> Box<dyn Mapper + '_> {
        Box::new(self)
    }
}

impl Mapper for &ByKey {
    fn map(&mut self, feature: &Feature, rows: &mut RowWriter) -> Result<()> {
        let Some(value) = feature.tags.get(&self.source.text) else { return Ok(()) };
        let built = if feature.id.kind == Kind::Node { feature.point() } else { feature.area() };
        let mut problems = built.problems.clone();
        if let Some(shape) = &built.shape {
            rows.write(0, feature.id.into(), shape, &mut problems, |row| row.put(0, Value::Text(value)))?;
        }
        rows.report(feature, problems, false)
    }
}

const VILLAGE: &str = "n1 v1 x9 y47 Tshop=bakery
    n2 v1 x9.001 y47
    n3 v1 x9.001 y47.001
    n4 v1 x9 y47.001 Tamenity=bench
    w1 v1 Nn1,n2,n3
    w2 v1 Nn3,n4,n1
    r1 v1 Ttype=multipolygon,shop=mall Mw1@outer,w2@outer
    r2 v1 Ttype=multipolygon,shop=ruin Mw1@outer,w9@outer";
const ROWS: &str = "SELECT letter || number || ' ' || name || ' ' || GeometryType(shape) FROM things ORDER BY 1";

#[test]
fn it_needs_nothing_but_the_traits() -> Result<()> {
    let db = Db::new();
    let server = Server::new(Some(&db.name), &[])?;
    let style =
        open(&Source { name: "by key".into(), text: "shop".into(), script: None, reading: Default::default() })?;
    let options = import::Options {
        inputs: vec![Input::File(db.osm("village.osm.pbf", VILLAGE).into())],
        input_options: Default::default(),
        repair: style.needs().build_rules.repair,
        style,
        schema: "public".into(),
        name: None,
        region: None,
        memory: 64 << 20,
        jobs: 2,
        work_dir: None,
        state_dir: Some(db.path("state").into()),
        overwrite: false,
        keep_previous: false,
        has_water_polygons: false,
        style_origin: None,
        properties: None,
    };
    import::run(&options, &server, server.connect(&Stop::default())?, &Silent, &Stop::default())?;
    assert_eq!(db.rows(ROWS), ["N1 bakery POINT", "R1 mall POLYGON"]);
    assert_eq!(db.rows("SELECT DISTINCT osm_type || osm_id FROM osmgres_problems"), ["R2"]);

    let options = update::Options {
        address: osmgres::postgres::Address { schema: "public".into(), choice: osmgres::postgres::Choice::Only },
        state_dir: None,
        script: None,
        prints_to_log: false,
        reopen_style: |source, _| open(source),
        input_options: Default::default(),
        expiry: None,
        commits: Default::default(),
        workers: Workers::new(2, &Stop::default()),
        log: |_| {},
    };
    let changes = db.osm("changes.osc", "n1 v2 x9 y47 Tshop=butcher\nn3 v2 x9.001 y47.002");
    update::apply_files(Updater::open(&options, &server)?, &[changes.into()], &[])?;
    let updated = ["N1 butcher POINT", "R1 mall POLYGON"];
    assert_eq!(db.rows(ROWS), updated);
    assert_eq!(db.value("SELECT max(ST_YMax(ST_Transform(shape, 4326)))::numeric(5, 3) FROM things"), "47.002");

    // From here on it is the real binary, which has never heard of this style.
    let [z, x, y] = tile_at(14, (9.0005, 47.0005));
    let (_, tile) = Preview::start(&db, &[]).get(&format!("tiles/{z}/{x}/{y}"));
    assert!(decode(&db, &tile).contains(&"things mvt_id=13 name=mall".to_owned()), "{:?}", decode(&db, &tile));

    let exported = db.osmgres(&["export", "things", "--where", "letter = 'N'"]).json();
    assert_eq!(exported["features"][0]["properties"], json!({"name": "butcher", "number": 1, "letter": "N"}));

    let other = db.write("other.yaml", "tables: {things: {geometry: point, where: {amenity: '*'}}}");
    db.import(&[&db.path("village.osm.pbf"), "-S", &other, "--keep-previous"]);
    db.osmgres(&["rollback"]).succeeds();
    assert_eq!(db.rows(ROWS), updated);
    Ok(())
}
