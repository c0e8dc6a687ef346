//! What a script is given, what it can insert, and what happens when it fails.

use std::process::Command;

use crate::compatibility::{assert_like_osm2pgsql, carto, quirky_data};
use crate::support::opl::Sketch;
use crate::support::{BINARY, Daemon, Db, Run, TOWN, examples, run, signal};

const VILLAGE: &str = "n1 v3 c7 t2020-01-02T03:04:05Z i5 uAda x9 y47 Tname=Well
    n2 x9.001 y47
    n3 x9.001 y47.001
    n4 x9 y47.001
    w1 Nn1,n2,n3,n1 Tbuilding=yes
    w2 Nn3,n4
    w3 Nn1,n2,n4,n3,n1 Tbuilding=bowtie
    w4 Nn2,n4 Thighway=path
    r1 Ttype=route,ref=7 Mw2@forward,n1@stop,r9@";

fn import(db: &Db, script: &str) -> Run {
    db.write("script.lua", script);
    db.osmgres(&["import", &db.write("village.opl", VILLAGE.replace("    ", "")), "-S", "script.lua"])
}

fn prints(run: Run) -> Vec<String> {
    run.succeeds().stdout.lines().take_while(|line| !line.is_empty()).map(|line| line.replace('\t', " ")).collect()
}

#[test]
fn values_are_read_by_the_type_of_their_column() {
    let db = Db::new();
    let cases = [
        ("text", "'a\\0b', 2.5, ('é'):sub(1, 1)", "a;2.5;\u{FFFD}"),
        ("bool", "'yes', 'Yes', '0', 2, false", "true;~;false;true;false"),
        ("int2", "' +7', '7 ', '40000', 2.7, true, ''", "7;~;~;2;1;~"),
        ("int8", "'9007199254740993', -1e19, '1e2'", "9007199254740993;~;~"),
        ("real", "' 5', '1e2', '0x1.8p1', '-inf', '5m', 1e39, 0.1", "5;100;3;-Infinity;~;~;0.1"),
        ("direction", "'yes', '-1', 'true', -0.5, 0", "1;-1;~;-1;0"),
        ("timestamp", "86400, '2020-02-03 04:05'", "1970-01-02 00:00:00;2020-02-03 04:05:00"),
        ("hstore", "{}, { a = 1, ['\"'] = '\\\\' }", r#";"\""=>"\\", "a"=>"1""#),
        ("jsonb", "'\"\\n', 3, 0 / 0, {}, { 1, { a = { true } }, 0.1 }", r#""\"\n";3;null;{};[1, {"a": [true]}, 0.1]"#),
        ("hstore', sql_type = 'text", "{ a = 'x\"' }", r#""a"=>"x\"""#),
        ("text', sql_type = 'int8[]", "'{1,2}'", "{1,2}"),
        ("int4', sql_type = 'numeric(3,1)", "'12', 'x'", "12.0;~"),
    ];
    let mut script = String::from("local all = {}\n");
    for (number, (column_type, values, _)) in cases.iter().enumerate() {
        script += &format!(
            "all[osm2pgsql.define_node_table('t{number}', {{ {{ column = 'n', type = 'int' }},
                {{ column = 'v', type = '{column_type}' }} }})] = {{ {values} }}\n"
        );
    }
    script += "function osm2pgsql.process_node()
        for t, values in pairs(all) do
            for n, v in ipairs(values) do t:insert(setmetatable({ n = n }, { __index = { v = v } })) end
        end
    end";
    import(&db, &script).succeeds();
    for (number, (column_type, _, expected)) in cases.iter().enumerate() {
        let found = db.value(&format!("SELECT string_agg(coalesce(v::text, '~'), ';' ORDER BY n) FROM t{number}"));
        assert_eq!(found, *expected, "{column_type}");
    }
    assert_eq!(db.problems(), ["N1|invalid_text|repaired"]);
}

#[test]
fn objects_helpers_and_the_library_are_as_scripts_expect() {
    let db = Db::new();
    let script = r#"
        local o = osm2pgsql
        local t = o.define_way_table('t', { { column = 'n', type = 'int', not_null = true }, { column = 'j', type = 'json' } })
        print(o.version, o.mode, o.stage, '[' .. o.config_dir .. ']', o.properties.output, t, t:name(), #t:columns())
        print(o.has_prefix('ab', 'a'), o.has_suffix('ab', ''), o.has_prefix(nil, 'a'), '[' .. o.trim(' a b\t') .. ']')
        print(table.concat(o.split_string(' a;;b; '), '|'), o.clamp('9', 1, 5), o.split_unit('-1.5 ft', 'm'))
        print(o.split_unit('5', 'm'), o.split_unit('5  m'), o.make_check_values_func({ 'a' }, 'z')('b'))
        local tags = { ['a:b'] = 1, ['c:d'] = 1, e = 1 }
        print(o.make_clean_tags_func({ 'a:*', '*:d' })(tags), next(tags))
        print(utf8.len('añb'), utf8.char(0x20AC), utf8.codepoint('€'), utf8.offset('añb', 3), utf8.len('a\255'))
        for at, code in utf8.codes('ñ€') do print(at, code) end
        print(math.type(1), math.type(1.5), math.tointeger(2.5), table.unpack(table.pack(1, 2)))
        function o.OSMObject:label() return self.type .. self.id end
        local function refused(...) return not pcall(...) end
        function o.process_node(n)
            print(n:label(), n.version, n.timestamp, n.changeset, n.uid, n.user, n:grab_tag('name'), n.tags.name)
            print(refused(t.insert, t, { n = 1 }), refused(n.as_polygon, n), refused(o.define_table, {}), ('%g %g %g %g'):format(n:get_bbox()))
        end
        function o.process_untagged_way(w)
            print(w:label(), w.version, w.is_closed, table.concat(w.nodes, ','))
            w.nodes = nil
            local inserted, _, column, copy = t:insert{ n = 'x' }
            print(inserted, column, #copy.nodes)
            local twice = {}
            print(refused(t.insert, t, { n = {} }), refused(t.insert, t, { n = 1, j = { twice, twice } }), t:insert{ n = 2 })
        end
        function o.process_relation(r)
            for _, m in ipairs(r.members) do print(m.type .. m.ref .. '@' .. m.role) end
        end
        function o.after_relations() print(refused(t.insert, t, { n = 1 })) end
        function o.process_gen() end"#;
    let run = import(&db, script);
    assert!(run.stderr.contains("osm2pgsql-gen"), "{}", run.stderr);
    let expected = [
        "2.3.1 create 1 [] flex osm2pgsql.Table[t] t 3",
        "true true nil [a b]",
        "a|b| 5 -1.5 ft",
        "5 nil z",
        "false e 1",
        "3 € 8364 4 nil 2",
        "1 241",
        "3 8364",
        "integer float nil 1 2",
        "node1 3 1577934245 7 5 Ada Well nil",
        "true true true 9 47 9 47",
        "way2 nil false 3,4",
        "false n 2",
        "true true true",
        "w2@forward",
        "n1@stop",
        "r9@",
        "true",
    ];
    assert_eq!(prints(run), expected);
    assert_eq!(db.rows("SELECT * FROM t"), ["2|2|~"]);
}

#[test]
fn marked_objects_lose_their_rows_and_come_again_and_what_is_dropped_is_listed() {
    let db = Db::new();
    let script = "
        local ways = osm2pgsql.define_way_table('ways', { { column = 'refs' }, { column = 'geom', type = 'geometry', not_null = true } })
        local log = osm2pgsql.define_table{ name = 'log', columns = { { column = 'entry' } } }
        local refs = {}
        function osm2pgsql.process_way(way)
            log:insert{ entry = osm2pgsql.stage .. ':' .. way.id }
            if way.id == 1 and osm2pgsql.stage == 2 then return end
            local area = way:as_polygon()
            ways:insert{ refs = refs[way.id], geom = way.is_closed and area or way:as_linestring() }
        end
        function osm2pgsql.select_relation_members() return { ways = { 99, 3, 2, 1, 2 } } end
        function osm2pgsql.process_relation(relation)
            refs[2] = relation.tags.ref
            ways:insert{ geom = relation:as_multilinestring():centroid():simplify(1) }
        end";
    let run = import(&db, script).succeeds();
    assert_eq!(db.rows("SELECT way_id, refs FROM ways ORDER BY 1"), ["2|7", "4|~"]);
    assert_eq!(db.rows("SELECT entry FROM log"), ["1:1", "1:3", "1:4", "2:1", "2:2", "2:3"]);
    assert_eq!(db.problems(), ["R1|null_geometry|dropped", "W3|crossing|dropped"]);
    assert_eq!(db.value("SELECT count(*) FROM osmgres_problems"), "2");
    assert!(run.stdout.split_whitespace().collect::<String>().contains("crossing1dropped"), "{}", run.stdout);
}

#[test]
fn a_geometry_is_opaque_and_lasts_as_long_as_the_script_keeps_it() {
    let db = Db::new();
    let script = "
        local t = osm2pgsql.define_relation_table('t', { { column = 'geom', type = 'geometry', projection = 4326 } })
        local kept = {}
        function osm2pgsql.process_node(node) leaked = node:as_point() end
        function osm2pgsql.process_way(way)
            kept[way.id] = way:as_linestring()
            local long = kept[way.id]:segmentize(1e-6)
            for _ = 1, 500 do long:reverse() end
            collectgarbage()
        end
        function osm2pgsql.process_relation()
            print(type(leaked), leaked, #leaked, (pcall(function() leaked.note = 1 end)))
            print(select(2, pcall(leaked.transform, leaked, 1)):match('script.lua:%d+: osmgres cannot'))
            t:insert{ geom = leaked }
            t:insert{ geom = kept[4] }
        end";
    assert_eq!(prints(import(&db, script)), ["userdata POINT 1 false", "script.lua:13: osmgres cannot"]);
    assert_eq!(db.rows("SELECT ST_AsText(geom) FROM t ORDER BY 1"), ["LINESTRING(9.001 47,9 47.001)", "POINT(9 47)"]);
}

#[test]
fn a_failing_script_names_the_place_and_leaves_the_tables_alone() {
    let db = Db::new();
    let with_body = |body: &str| {
        format!(
            "local t = osm2pgsql.define_way_table('t', {{ {{ column = 'v', sql_type = 'date' }} }})
            local function work(way)
                {body}
            end
            function osm2pgsql.process_way(way) work(way) print(way.id) end"
        )
    };
    import(&db, &with_body("t:insert{ v = '2020-01-02' }")).succeeds();
    let failures = [
        ("if way.id == 3 then return #way.tags.name end", "process_way at way 3: script.lua:3: attempt to get length"),
        ("error({})", "'work'\n    script.lua:5: in "),
        ("t:insert{ v = true }", "script.lua:3: the column \"v\" of the table \"t\""),
        ("way:as_linestring():transform(3857):transform(4326)", "script.lua:3: transform needs"),
        ("osm2pgsql.has_prefix('a')", "at way 1: script.lua:3: "),
        ("t:insert{ v = way.id == 4 and \"'); DROP TABLE t; --\" or nil }", "way 4"),
        ("end end", "script.lua:3:"),
        ("end osm2pgsql.after_ways = 1 do", "osm2pgsql.after_ways must be a function"),
        ("end osm2pgsql.define_table{ name = 'x' } do", "script.lua:3: "),
    ];
    for (body, message) in failures {
        import(&db, &with_body(body)).fails(1, message);
    }
    assert_eq!(import(&db, &with_body("assert(way.id < 4)")).stdout, "1\n3\n");
    if cfg!(feature = "luajit") {
        import(&db, &with_body("return 7 // 2")).fails(1, "--features lua54");
    }
    db.osmgres(&["import", TOWN, "-S", "absent.lua"]).fails(1, "cannot read the script absent.lua");
    assert_eq!(db.value("SELECT count(v) FROM t"), "3");
    assert!(db.work_files().is_empty());
}

#[test]
fn an_import_is_resumed_unless_a_callback_has_read_from_outside() {
    for (value, is_resumed) in [("'old'", true), ("os.getenv('LABEL')", false)] {
        let db = Db::new();
        let script = format!(
            "local t = osm2pgsql.define_way_table('t', {{ {{ column = 'v' }} }})
            function osm2pgsql.process_way() t:insert{{ v = {value} }} end"
        );
        let arguments = ["import", TOWN, "-S", &db.write("script.lua", script)];
        // Publishing fails, which keeps the work and the loaded tables.
        db.rows(
            "CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
                IF current_query() ~ 'RESET .autovacuum_enabled' THEN RAISE 'not now'; END IF;
            END $$;
            CREATE EVENT TRIGGER refuse ON ddl_command_end EXECUTE FUNCTION refuse()",
        );
        run(db.command(&arguments).env("LABEL", "old")).fails(1, "not now");
        db.rows("DROP EVENT TRIGGER refuse");
        let log = run(db.command(&arguments).env("LABEL", "new")).succeeds().stderr;
        assert_eq!(log.contains("both passes are already done"), is_resumed, "{log}");
        assert_eq!(db.value("SELECT DISTINCT v FROM t"), if is_resumed { "old" } else { "new" });
    }
}

#[test]
fn stage_two_has_metadata_unless_the_import_is_slim() {
    let db = Db::new();
    let script = "
        function osm2pgsql.process_node(node) print(node.user) end
        function osm2pgsql.process_relation() end
        function osm2pgsql.select_relation_members() return { nodes = { 1 } } end";
    let input = db.write("village.opl", VILLAGE.replace("    ", ""));
    let command = ["osm2pgsql", "-O", "flex", "-S", &db.write("script.lua", script), &input];
    assert_eq!(prints(db.osmgres(&command)), ["Ada", "Ada"]);
    assert_eq!(prints(db.osmgres(&[&command[..], &["--slim"]].concat())), ["Ada", "nil"]);
}

#[test]
fn ctrl_c_stops_a_script_that_loops_for_ever() {
    let db = Db::new();
    let looping = "io.stderr:write('looping\\n') while true do pcall(math.abs, 1) end";
    for script in [looping.to_owned(), format!("function osm2pgsql.process_way() {looping} end")] {
        let mut import = Daemon::start(db.command(&["import", TOWN, "-S", &db.write("loop.lua", script)]), &db);
        import.wait_for_log("looping");
        signal(&import.child, "INT");
        import.finish().fails(1, "interrupted");
    }
    assert!(db.work_files().is_empty());
}

#[test]
fn require_finds_the_systems_modules_and_a_script_is_told_by_its_content() {
    let db = Db::new();
    db.write("beside.lua", "return 'beside'");
    let script = "\u{FEFF}#!/usr/bin/lua\r\nlocal json = require('cjson')\r\n\
        print(json.decode('[\"C\"]')[1], require('beside'), type(require('inifile').parse), osm2pgsql.config_dir)\r\n";
    db.write("my styles/plain", script);
    let run = db.osmgres(&["style", "check", "my styles/plain"]).succeeds();
    assert_eq!(run.stdout, "C\tbeside\tfunction\tmy styles/\nThe script loads: 0 tables.\n");
    let run = db.osmgres(&["import", TOWN, "-S", "my styles/plain", "--json"]);
    assert!(run.stderr.contains("C\tbeside"), "{}", run.stderr);
    run.json();
}

#[test]
fn scripts_give_the_tables_and_rows_of_osm2pgsql() {
    let db = Db::new();
    let with_add_row = "
        local function define(kind, name, geometry, ...)
            return osm2pgsql['define_' .. kind .. '_table'](name, { { column = 'tags', type = 'hstore' }, { column = 'geom', type = geometry }, ... })
        end
        local points, lines = define('node', 'points', 'point'), define('way', 'lines', 'linestring')
        local areas = define('area', 'areas', 'geometry', { column = 'size', type = 'area' })
        function osm2pgsql.process_node(node) points:add_row{ tags = node.tags } end
        local function process(object)
            lines:add_row{ tags = object.tags, geom = { create = 'line', split_at = 50 } }
            if object.type == 'relation' or object.is_closed then
                areas:add_row{ tags = object.tags, geom = { create = 'area', split_at = object.id % 2 == 0 and 'multi' or nil } }
            end
        end
        osm2pgsql.process_way, osm2pgsql.process_relation = process, process";
    let documented = examples(include_str!("../../../docs/lua.md"), "lua")[0];
    let input = db.osm("input.osm.pbf", &quirky_data());

    // Houses that are nearly rectangles have many poles that are nearly as good.
    let with_poles = "
        local poles = osm2pgsql.define_way_table('poles', { { column = 'geom', type = 'point', projection = 4326 } })
        function osm2pgsql.process_way(way) poles:insert{ geom = way:as_polygon():pole_of_inaccessibility() } end";
    let mut random = fastrand::Rng::with_seed(1);
    let houses = (1..=300).fold(Sketch::scaled(1e-7, (9.0, 47.0)), |sketch, id| {
        let (x, length, slant) = (id * 10_000, random.i64(1000..3000), random.i64(-500..500));
        let mut corner = |x: i64, y: i64| (x + random.i64(0..3), y + random.i64(0..3));
        let ring = [corner(x, 0), corner(x + length, slant), corner(x + length, slant + 900), corner(x, 900)];
        sketch.way(id, "building=yes", &[&ring[..], &ring[..1]].concat())
    });
    let houses = db.osm("houses.osm.pbf", &houses.opl());

    for (script, input) in [(with_add_row, &*input), (documented, TOWN), (with_poles, &houses)] {
        let mut compare = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/compare-with-osm2pgsql"));
        run(compare.args(["osm2pgsql", &db.write("script.lua", script), input, "--osmgres", BINARY])).succeeds();
    }
}

#[test]
fn any_tag_transform_script_gives_the_rows_of_osm2pgsql() {
    let db = Db::new();
    let input = db.osm("input.osm.pbf", &quirky_data());
    let changed = std::fs::read_to_string(carto("openstreetmap-carto.lua")).unwrap() + "-- changed\n";
    let style = carto("openstreetmap-carto.style");
    let flags = ["-G", "-k", "-S", &style, "--tag-transform-script", &db.write("changed.lua", changed)];
    assert_like_osm2pgsql(&db, &input, &flags);

    let own = "
        function filter_tags_node(tags, count) tags.ref = ('%d'):format(count) return tags.amenity and 1 or 0, tags end
        function filter_tags_way(tags, count)
            tags.z_order = tags.layer or count
            return 0, tags, tags.building and 1 or 0, tags.highway and 1 or true
        end
        function filter_basic_tags_rel(tags) return 0, tags end
        function filter_tags_relation_member(tags, members, roles, count)
            tags.ref = ('%d'):format(count) .. table.concat(roles)
            return 0, tags, {}, tags.boundary and 1 or 0, tags.type == 'multipolygon' and 1 or 0, 1
        end";
    let script = db.write("own.lua", own);
    for flags in [&["-j", "-l"][..], &["-k", "-x", "-z", "name:"]] {
        assert_like_osm2pgsql(&db, &input, &[&["--tag-transform-script", &script], flags].concat());
    }
    db.osmgres(&["osm2pgsql", TOWN, "--tag-transform-script", &db.write("empty.lua", "")]).fails(1, "filter_tags_node");
}
