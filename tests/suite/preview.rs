//! `osmgres preview`, in a real browser.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::Child;

use serde_json::{Value, json};

use crate::support::browser::{Browser, agent};
use crate::support::opl::Sketch;
use crate::support::{Db, http, signal};
use crate::tiles::{decode, tile_at};

const MAPLIBRE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/preview/node_modules/maplibre-gl");
const HTML: &str = "<img/src/onerror=document.title='run'><b>Inn</b>";

pub struct Preview {
    process: Child,
    url: String,
}

impl Preview {
    pub fn start(db: &Db, flags: &[&str]) -> Preview {
        let mut process = db.command(&[&["preview", "--port", "0"], flags].concat()).spawn().unwrap();
        let url = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Preview { process, url }
    }

    pub fn get(&self, path: &str) -> (u16, Vec<u8>) {
        let mut response = agent().get(format!("{}{path}", self.url)).call().unwrap();
        (response.status().as_u16(), response.body_mut().read_to_vec().unwrap())
    }
}

impl Drop for Preview {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

fn hamlet() -> String {
    Sketch::scaled(1e-4, (9.0, 47.0))
        .rectangle(1, &format!("building=hotel,stars=3,name={}", HTML.replace('=', "%3d%")), (0, 0), (4, 4))
        .way(2, "highway=residential,name=Lane", &[(-8, -2), (12, -2)])
        .way(3, "landuse=meadow", &[(8, 1), (12, 1), (12, 4), (9, 4)])
        .opl()
}

const DRAWN: &str = "[...new Set(window.preview?.queryRenderedFeatures().map(it => it.sourceLayer))].sort().join()";

#[test]
fn the_page_draws_features_and_a_click_shows_one_as_text() {
    let db = Db::new();
    db.import_opl(&hamlet(), "default", &[]);
    let preview = Preview::start(&db, &[]);
    let browser = Browser::open(&preview.url);
    browser.wait_for(&format!("{DRAWN} === 'buildings,osmgres_problems,roads'"));
    browser.wait_for("preview.queryRenderedFeatures({layers: ['names of roads']}).length");
    assert!(browser.evaluate("document.body.innerText").as_str().unwrap().contains("© OpenStreetMap contributors"));

    browser.click("preview.project([9.0002, 47.0002])");
    browser.wait_for("document.querySelector('.features')");
    let popup = browser.evaluate("document.querySelector('.features').innerText");
    assert!([HTML, "kind\thotel", "stars\t3"].iter().all(|text| popup.as_str().unwrap().contains(text)), "{popup}");
    assert_eq!(browser.evaluate("document.querySelector('.features a').href"), "https://www.openstreetmap.org/way/1");
    assert_eq!(
        browser.evaluate("[document.title, document.querySelector('img, b')]"),
        json!(["osmgres preview", null])
    );

    browser.evaluate("document.querySelector('input[name=roads]').click()");
    browser.wait_for(&format!("{DRAWN} === 'buildings,osmgres_problems'"));

    db.import_opl(&hamlet(), "{tables: {buildings: {geometry: polygon}, ways: {geometry: line}}}", &["--overwrite"]);
    browser.evaluate("location.reload()");
    browser.wait_for(&format!("{DRAWN}.endsWith('ways')"));
    assert_eq!(browser.evaluate("document.getElementById('failure').hidden"), true);
}

/// A capital with a name in Thaana, between its country's label and a larger town. Two nodes make room for the sea.
fn island() -> String {
    Sketch::scaled(1e-3, (73.5, 4.17))
        .line("n1 Tplace=town,capital=yes,population=500,name=މާލެ,name:en=Malé x73.504 y4.174")
        .line("n2 Tplace=town,population=9000,name=Larger x73.502 y4.174")
        .line("n3 Tplace=country,name=Country x73.505 y4.174")
        .line("n4 Tseamark:type=buoy x73.48 y4.15\nn5 Tseamark:type=buoy x73.53 y4.2")
        .way(1, "natural=coastline", &[(0, 0), (8, 0), (8, 8), (0, 8), (0, 0)])
        .way(2, "aeroway=runway", &[(1, 1), (7, 1)])
        .way(3, "man_made=pier", &[(8, 6), (10, 6)])
        .way(4, "route=ferry", &[(10, 6), (20, 9)])
        .opl()
}

#[test]
fn both_base_maps_draw_a_coast_and_its_capital() {
    let browser = Browser::open("about:blank");
    for (style, places, drawn) in [
        ("default", "places", "aeroways,ferries,piers,places,sea"),
        ("shortbread", "place_labels", "ferries,ocean,pier_lines,place_labels,streets"),
    ] {
        let db = Db::new();
        db.import_opl(&island(), style, &[]);
        let preview = Preview::start(&db, &[]);
        browser.evaluate(&format!("location.assign('{}#14/4.174/73.506')", preview.url));
        browser.wait_for(&format!("{DRAWN} === '{drawn}'"));
        let sea = "preview.queryRenderedFeatures(preview.project([73.512, 4.171]))[0].layer.paint['fill-color']";
        assert_eq!(browser.evaluate(&format!("String({sea})")), "rgba(165,203,232,1)", "{style}");

        browser.evaluate("void preview.jumpTo({zoom: 8})");
        let labels = format!(
            "preview.queryRenderedFeatures().filter(it => it.sourceLayer === '{places}' && it.properties.kind !== 'country')"
        );
        browser.wait_for(&format!("preview.loaded() && {labels}.map(it => it.properties.name).join() === 'މާލެ'"));
        let text = format!("{labels}[0].layer.layout['text-field'].sections");
        assert_eq!(browser.evaluate(&format!("{text}[1].text")), "\nMalé", "{style}");
        assert_eq!(browser.evaluate(&format!("preview.hasImage({text}[0].image.name)")), true, "{style}");
        assert_eq!(browser.evaluate("document.getElementById('failure').hidden"), true, "{style}");
    }
}

#[test]
fn the_style_of_the_readme_opens_on_its_data() {
    let style = include_str!("../../README.md").split_once("# my.yaml\n").unwrap().1.split_once("```").unwrap().0;
    let style = style.replace("    tiles:", "    tile_layer: {name: coffee}\n    tiles:");
    let db = Db::new();
    let cafes =
        "n1 Tamenity=cafe x9 y47\nn2 Tamenity=cafe,capacity=12 x10.005 y48.005\nn3 Tamenity=cafe x10.001 y48.001";
    db.import_opl(cafes, &style, &[]);
    let preview = Preview::start(&db, &[]);
    let browser = Browser::open(&preview.url);
    browser.wait_for(
        "window.preview?.queryRenderedFeatures().filter(it => it.layer.paint['circle-radius'] >= 4).length === 2",
    );

    browser.click("preview.project([10.005, 48.005])");
    browser.wait_for("/osm_id\\s2[^]*seats\\s12/.test(document.querySelector('.features')?.innerText)");
}

#[test]
fn tables_without_tiles_are_served_in_any_projection() {
    let db = Db::new();
    for srid in [3857, 4326, 32632] {
        let style = format!(
            "{{srid: {srid}, tables: {{ways: {{geometry: line, where: {{highway: '*'}}, columns: {{name: name}}}}}}}}"
        );
        db.import_opl(&hamlet(), &style, &[]);
        let preview = Preview::start(&db, &[]);
        let [z, x, y] = tile_at(16, (9.0, 46.9998));
        assert_eq!(decode(&db, &preview.get(&format!("tiles/{z}/{x}/{y}")).1), ["ways mvt_id=22 name=Lane"]);
        let row = br#"[{"osm_type":"W","osm_id":2,"name":"Lane"}]"#;
        assert_eq!(preview.get(&format!("rows/{z}/{x}/{y}?layer=ways&id=22")), (200, row.into()));
        assert_eq!(preview.get("tiles/0/0/0"), (200, Vec::new()));
    }
}

#[test]
fn it_serves_only_the_map_and_survives_a_lost_connection() {
    let db = Db::new();
    db.osmgres(&["preview"]).fails(1, "imported nothing");
    db.osmgres(&["preview", "--maplibre", "."]).fails(1, "npm install maplibre-gl");
    db.import_opl(&hamlet(), "{extends: default, tables: {roads: {sql: 'ALTER TABLE {table} DROP name'}}}", &[]);
    let mut preview = Preview::start(&db, &[]);
    assert_eq!(preview.get("tiles/0/0/0").0, 200);
    assert!(preview.url.starts_with("http://127.0.0.1:"));
    for path in ["tiles/1/2/0", "tiles/99/0/0", "rows/0/0/0?layer=osmgres_imports&id=1", "Cargo.toml"] {
        assert_eq!(preview.get(path).0, 404, "{path}");
    }
    assert_eq!(agent().post(&preview.url).send_empty().unwrap().status(), 405);
    assert_eq!(agent().get(&preview.url).header("Host", "example.org").call().unwrap().status(), 403);

    db.rows("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()");
    assert_eq!(preview.get("map.json").0, 200);
    signal(&preview.process, "TERM");
    assert!(preview.process.wait().unwrap().success());
}

#[test]
fn the_built_in_maplibre_is_that_of_the_lock_file() {
    let installed = |file: &str| std::fs::read(format!("{MAPLIBRE}/{file}")).unwrap();
    let package: Value = serde_json::from_slice(&installed("package.json")).unwrap();
    let lock: Value = serde_json::from_str(include_str!("../../preview/package-lock.json")).unwrap();
    assert_eq!(package["version"], lock["packages"]["node_modules/maplibre-gl"]["version"], "run npm ci in preview/");

    let db = Db::new();
    db.import_opl(&hamlet(), "{tables: {ways: {geometry: line}}}", &[]);
    let preview = Preview::start(&db, &[]);
    for (path, file) in [
        ("maplibre-gl.js", "dist/maplibre-gl.js"),
        ("maplibre-gl.css", "dist/maplibre-gl.css"),
        ("maplibre/LICENSE.txt", "LICENSE.txt"),
    ] {
        assert!(preview.get(path) == (200, installed(file)), "{path}: run npm --prefix preview run copy-maplibre");
    }
}

/// A style for someone else's tiles, with its fonts and icons at `assets`.
fn map_style(assets: &str, source_layer: &str) -> String {
    let layout = json!({
        "text-field": "{name}", "text-font": ["some_font_bold"], "icon-image": "dot", "symbol-placement": "line",
    });
    let style = json!({
        "version": 8,
        "glyphs": format!("{assets}fonts/{{fontstack}}/{{range}}.pbf"),
        "sprite": format!("{assets}icons"),
        "sources": {"theirs": {"type": "vector", "url": format!("{assets}tiles.json")}},
        "layers": [
            {"id": "streets", "type": "line", "source": "theirs", "source-layer": "roads"},
            {"id": "names", "type": "symbol", "source": "theirs", "source-layer": source_layer, "layout": layout},
        ],
    });
    style.to_string()
}

#[test]
fn a_map_style_draws_our_tiles_with_or_without_its_fonts() {
    let db = Db::new();
    db.import_opl(&hamlet(), "default", &[]);
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let file = db.write("style.json", map_style(&format!("http://{}/", silent.local_addr().unwrap()), "roads"));
    let preview = Preview::start(&db, &["--map-style", &file]);
    let browser = Browser::open(&preview.url);
    browser.wait_for("window.preview?.loaded() && preview.queryRenderedFeatures({layers: ['names']}).length");
    assert_eq!(browser.evaluate(DRAWN), "roads");
    browser.wait_for("/fonts cannot be reached[^]*icons and patterns cannot/.test(document.body.innerText)");
    assert_eq!(browser.evaluate("document.getElementById('failure').hidden"), true);

    db.write("style.json", "{");
    browser.evaluate("location.reload()");
    browser.wait_for("document.getElementById('failure')?.innerText.includes('line 1 column 1')");

    let server = http::serve(|path, _| match path {
        "/maps/style.json" => http::response(200, "", map_style("", "street_labels").as_bytes()),
        "/maps/fonts/some_font_bold/0-255.pbf" => http::response(200, "Access-Control-Allow-Origin: *\r\n", b""),
        _ => http::response(404, "", b""),
    });
    let preview = Preview::start(&db, &["--map-style", &format!("{server}/maps/style.json")]);
    browser.evaluate(&format!("location.assign('{}')", preview.url));
    browser.wait_for(&format!("{DRAWN} === 'roads'"));
    assert_eq!(browser.evaluate("preview.getGlyphs()"), format!("{server}/maps/fonts/{{fontstack}}/{{range}}.pbf"));
    browser.wait_for("document.body.innerText.includes('this import lacks: street_labels.')");
}

#[test]
fn a_bad_map_style_is_refused_at_the_start() {
    let db = Db::new();
    let refused = |style: &str, message: &str| db.osmgres(&["preview", "--map-style", style]).fails(1, message);
    refused("absent.json", "cannot use the map style absent.json");
    refused(&db.write("my.yaml", "tables: {}"), "this is not JSON");
    refused(&db.write("tiles.json", r#"{"tilejson": "3.0.0"}"#), "not a MapLibre style");
    refused(&db.write("empty.json", r#"{"version": 8, "sources": {}, "layers": []}"#), "no source of");
    refused(&db.write("large.json", " ".repeat(33 << 20)), "too large for a style");
    let server = http::serve(|_, _| http::response(404, "", b""));
    refused(&format!("{server}/style.json?key=secret"), "/style.json: the server has no such file");
}
