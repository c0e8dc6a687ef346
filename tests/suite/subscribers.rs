//! Updates reach logical subscribers.

use crate::support::server::{Cluster, LOGICAL, contents};
use crate::support::{Daemon, Db, Folder, rows, suburb, wait_until};
use crate::updates::{UPDATABLE, osc};

#[test]
fn a_subscriber_to_all_tables_finds_rows_by_key_and_sees_no_table_of_passage() {
    let (publisher, subscriber, folder) = (Cluster::new(), Cluster::new(), Folder::new());
    publisher.start(LOGICAL);
    subscriber.start(LOGICAL);
    let style = "
tables:
  roads: {geometry: line, where: {highway: '*'}, tiles: {min_zoom: 12}, columns: {name: {tag: name, cast: numeric}}}
  parts: {geometry: polygon, row_per_part: true, columns: {name: name}}";
    let osmgres = |arguments: &[&str]| folder.osmgres(&[arguments, &["-d", &publisher.conninfo()]].concat()).succeeds();
    let import = [&["import", "old.osm.pbf", "-S", "style.yaml"][..], &UPDATABLE].concat();
    folder.write("style.yaml", style);
    folder.osm("old.osm.pbf", &suburb(200, "old"));
    osmgres(&import);
    let (mut source, mut copy) = (publisher.connect(), subscriber.connect());
    rows(&mut source, "CREATE TABLE mine (n int); CREATE PUBLICATION osm FOR ALL TABLES");
    subscriber.subscribe_to(&publisher);

    osmgres(&["update", &folder.osm("c.osc", &suburb(200, "7"))]);
    osmgres(&["update", &folder.osm("c.osc", &suburb(100, "none"))]);
    let statistics = "SELECT relname, idx_scan >= n_tup_del FROM pg_stat_user_tables WHERE n_tup_del >= 300 ORDER BY 1";
    wait_until(|| rows(&mut copy, statistics).len() == 3);
    assert_eq!(contents(&mut copy, "public"), contents(&mut source, "public"));
    assert_eq!(
        rows(&mut copy, &statistics.replace("ORDER", "AND relname <> 'parts' ORDER")),
        ["osmgres_tiles_roads|t", "roads|t"]
    );

    assert!(osmgres(&import).stderr.contains("subscribe again"));
    rows(&mut source, "INSERT INTO mine VALUES (1)");
    wait_until(|| rows(&mut copy, "TABLE mine") == ["1"]);
    assert_eq!(rows(&mut source, "SELECT count(*) FROM pg_class WHERE relpersistence = 'u'"), ["0"]);
}

#[test]
fn tables_that_are_published_later_get_an_identity_and_a_new_import_gives_them_keys() {
    let db = Db::new();
    let identities = "SELECT relname, relreplident FROM pg_class WHERE relname IN ('roads', 'places') ORDER BY 1";
    db.import_opl(&suburb(2, "a"), "default", &UPDATABLE);
    db.rows("CREATE PUBLICATION osm FOR ALL TABLES");
    db.rows("BEGIN; SELECT FROM roads");
    let mut updater = Daemon::start(db.command(&["update", &osc(&db, "<delete><way id='2'/></delete>")]), &db);
    updater.wait_for_log("lock timeout");
    db.rows("COMMIT");
    let update = updater.finish().succeeds();
    assert!(update.stderr.contains("roads, sea, water"), "{}", update.stderr);
    assert_eq!(db.rows(identities), ["places|f", "roads|f"]);
    db.import_opl(&suburb(2, "a"), "default", &UPDATABLE);
    assert_eq!(db.rows(identities), ["places|i", "roads|i"]);
    assert_eq!(db.osmgres(&["update", "change.osc"]).succeeds().stderr, "");
    assert_eq!(db.value("SELECT count(*) FROM roads"), "1");
}

#[test]
fn signed_ids_that_collide_do_not_fail_the_import() {
    let db = Db::new();
    db.rows("CREATE PUBLICATION osm FOR ALL TABLES");
    let data =
        "n1 x0 y0\nn2 x1 y0\nn3 x1 y1\nw-5 Tbuilding=yes Nn1,n2,n3,n1\nr5 Ttype=multipolygon,landuse=grass Mw-5@outer";
    db.import_opl(data, "tables: {t: {geometry: polygon, id: {signed: true}}}", &UPDATABLE);
    assert_eq!(db.value("SELECT count(*), (SELECT relreplident FROM pg_class WHERE relname = 't') FROM t"), "2|f");
}
