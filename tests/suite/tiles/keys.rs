//! What a style can say of a layer beyond zooms, conditions and columns.

use serde_json::{Value, json};

use super::{features, village};
use crate::support::Db;
use crate::support::opl::Sketch;
use crate::updates::UPDATABLE;

const SORTED: &str = "
tables:
  roads:
    geometry: line
    columns: {kind: highway, level: {tag: layer, type: integer}}
    tile_layer: {name: streets, order: [{column: level, descending: true}]}
    tiles: {min_zoom: 10, columns: kind}
";

fn roads_on_three_levels() -> String {
    Sketch::scaled(1e-4, (9.0, 47.0))
        .way(1, "highway=primary", &[(0, 0), (10, 10)])
        .way(2, "highway=primary,layer=-1", &[(10, 10), (20, 10)])
        .way(3, "highway=path,layer=1", &[(5, 15), (15, 15)])
        .way(4, "highway=primary,layer=2", &[(0, 15), (0, 5)])
        .opl()
}

fn ids(db: &Db, zoom: u8) -> Vec<String> {
    features(db, zoom).iter().map(|it| it.split(" kind").next().unwrap().replace(" mvt_id=", " ")).collect()
}

#[test]
fn a_layer_has_its_own_name_and_order_and_a_restyle_changes_them() {
    let db = Db::new();
    db.import_opl(&roads_on_three_levels(), SORTED, &UPDATABLE);
    assert_eq!(features(&db, 14)[0], "streets mvt_id=42 kind=primary", "the sort key is not in the tile");
    for zoom in [10, 12, 14] {
        assert_eq!(ids(&db, zoom), ["streets 42", "streets 32", "streets 22", "streets 12"], "{zoom}");
    }
    let comment = db.value("SELECT obj_description('osmgres_tiles'::regproc)");
    let tilejson: Value = serde_json::from_str(&comment).unwrap();
    assert_eq!(tilejson["vector_layers"][0]["id"], "streets");
    assert_eq!(tilejson["vector_layers"][0]["fields"], json!({"kind": "String"}));

    let restyle = |style: &str| db.osmgres(&["restyle", "-S", &db.write("new.yaml", style)]).succeeds();
    restyle(&SORTED.replace("streets", "ways").replace("true", "false"));
    assert_eq!(ids(&db, 10), ["ways 22", "ways 32", "ways 42", "ways 12"]);
    restyle(&SORTED.replace("column: level", "column: kind"));
    assert_eq!(ids(&db, 10), ["streets", "streets 32"]);
    restyle(&SORTED.replace("columns: kind", "columns: kind, min_length: 190"));
    assert_eq!(ids(&db, 10), ["streets 12"]);
}

#[test]
fn labels_follow_the_size_of_their_areas() {
    let db = Db::new();
    let style = "
tables:
  large: {geometry: polygon, geom: label_point, tiles: [{min_zoom: 2, min_area: 1.0e6}, {min_zoom: 15}]}
  visible: {geometry: polygon, geom: label_point, tiles: {min_zoom: 2, only_visible: true}}";
    db.import_opl(&village(), style, &[]);
    assert_eq!(features(&db, 3), ["large mvt_id=52"]);
    assert_eq!(features(&db, 12), ["large mvt_id=52", "visible mvt_id=52"]);
    assert_eq!(features(&db, 13), ["large mvt_id=52", "visible mvt_id=42", "visible mvt_id=52"]);
    assert!(!features(&db, 14).contains(&"large mvt_id=42".into()));
    assert!(features(&db, 15).contains(&"large mvt_id=42".into()));
}

#[test]
fn columns_are_added_to_the_rows_of_other_rules() {
    let db = Db::new();
    let style = "
tables:
  roads:
    geometry: line
    where: {highway: '*'}
    columns: {name: name, ref: ref}
    tiles:
      - {min_zoom: 10, where: {highway: primary}, columns: []}
      - {min_zoom: 14, columns: []}
      - {min_zoom: 5, add_columns: ref}
      - {min_zoom: 13, add_columns: name}";
    db.import_opl(&village(), style, &[]);
    assert_eq!(features(&db, 9), [""; 0]);
    assert_eq!(features(&db, 12), ["roads mvt_id=12 ref=7;8", "roads mvt_id=22 ref=7;8"]);
    assert_eq!(features(&db, 13), ["roads mvt_id=12 name=High ref=7;8", "roads mvt_id=22 name=High ref=7;8"]);
    assert_eq!(features(&db, 14)[2], "roads mvt_id=32 name=Low");
}

#[test]
fn a_column_of_tags_gives_an_attribute_for_each_key() {
    let db = Db::new();
    let style = "
tables:
  roads:
    geometry: line
    where: {highway: primary}
    columns: {name: ref, some: {tags: all}, same: {tags: all, type: hstore}, none: {tags: all, prefix: 'x:'}}
    tiles: {min_zoom: 10, columns: [name, some, same, none]}";
    db.import_opl(&village(), style, &[]);
    assert_eq!(features(&db, 10), ["roads name=7;8 ref=7;8 highway=primary"]);
    assert_eq!(features(&db, 14)[0], "roads mvt_id=12 name=7;8 ref=7;8 highway=primary");
}

#[test]
fn a_feature_has_an_id_only_if_its_row_tells_the_type_of_the_object() {
    let style = "
tables:
  plain: {geometry: point, id: none, columns: {n: {id: plain}, kind: place}, tiles: {}}
  shared: {geometry: any, where: {place: '*'}, id: none, columns: {n: {id: signed}, kind: place}, tiles: {}}
  signed: {geometry: point, id: none, columns: {n: {id: signed}, kind: place}, tiles: {}}
  unified: {geometry: any, where: {place: '*'}, id: none, columns: {n: {id: unified}, kind: place}, tiles: {}}
";
    let db = Db::new();
    db.import_opl(&village(), style, &[]);
    assert_eq!(ids(&db, 14), ["plain", "shared", "signed 61", "unified 61"]);
}
