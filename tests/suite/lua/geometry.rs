//! Geometry values and locators, with osm2pgsql and PostGIS as the judges.

use crate::support::opl::{Point, Sketch};
use crate::support::{Db, tool};

/// Ways and relations that are sound, broken, incomplete, or spoilt by Web Mercator, and some drawn at random.
fn awkward_data() -> String {
    let mut sketch = Sketch::scaled(0.1, (8.0, 47.0))
        .line("n1 Ta=b x9 y48")
        .line("n2 Ta=b x10 y89.995")
        .line("n3 x10 y89.999")
        .way(1, "a=b", &[(4, 4), (0, 4), (0, 0), (4, 0), (4, 4)])
        .way(2, "a=b", &[(2, 1), (3, 2), (1, 3), (2, 1)])
        .way(3, "a=b", &[(10, 0), (12, 2), (12, 0), (10, 2), (10, 0)])
        .way(4, "a=b", &[(20, 0), (22, 0), (22, 0), (22, 3)])
        .way(5, "a=b", &[(20, 0), (19, 2), (22, 3)])
        .way(6, "a=b", &[(22, 3), (25, 5)])
        .way(7, "a=b", &[(30, 0), (32, 0), (31, 1), (32, 2), (30, 2), (31, 1), (30, 0)])
        .way(8, "a=b", &[(0, 0), (300, 300), (0, 300), (149, 150), (0, 0)])
        .way(9, "a=b", &[(0, 0), (300, 0), (151, 150), (300, 300), (0, 0)])
        .line("w10 Ta=b Nn1,n99,n2")
        .line("w11 Ta=b Nn1,n99")
        .line("w12 Ta=b Nn2,n3")
        .line("r1 Ta=b Mw2@,w1@,n1@")
        .line("r2 Ta=b Mw5@,w1@,w4@,w2@,w77@,n2@,n1@,n99@,r1@")
        .line("r3 Ta=b Mw6@,w5@,w4@,w6@")
        .line("r4 Ta=b Mr1@")
        .line("r5 Ta=b Mw12@,w11@,w4@");
    let mut rng = fastrand::Rng::with_seed(18);
    for id in 100..160 {
        let mut points: Vec<Point> = (0..rng.usize(2..6)).map(|_| (rng.i64(0..9), rng.i64(0..9))).collect();
        points.extend(rng.bool().then_some(points[0]));
        let members: Vec<String> = (0..4).map(|_| format!("w{}@", rng.i64(100..160))).collect();
        sketch = sketch.way(id, "a=b", &points).line(&format!("r{id} Ta=b M{}", members.join(",")));
    }
    sketch.opl()
}

/// Calls `each` with every geometry of every object.
const EACH_GEOMETRY: &str = "
    function osm2pgsql.process_node(o) each('point', o:as_point()) end
    function osm2pgsql.process_way(o)
        each('line', o:as_linestring())
        each('polygon', o:as_polygon())
    end
    function osm2pgsql.process_relation(o)
        each('points', o:as_multipoint())
        each('lines', o:as_multilinestring())
        each('polygons', o:as_multipolygon())
        each('all', o:as_geometrycollection())
    end";

fn script(db: &Db, text: &str) -> String {
    db.write("script.lua", format!("{text}\n{EACH_GEOMETRY}"))
}

#[test]
fn the_methods_give_what_osm2pgsql_gives() {
    let db = Db::new();
    let file = db.osm("data.osm.pbf", &awkward_data());
    let flex = |schema: &str| {
        let text = "
            local function define(name, projection)
                return osm2pgsql.define_table{name = name, schema = schema, ids = {type = 'any', id_column = 'id'}, columns = {
                    {column = 'what'}, {column = 'facts'}, {column = 'size', type = 'real'},
                    {column = 'geom', type = 'geometry', projection = projection}}}
            end
            local degrees, mercator = define('degrees', 4326), define('mercator', 3857)
            local function put(what, g)
                local facts = table.concat({g:geometry_type(), tostring(g:is_null()), #g, g:num_geometries()}, ' ')
                degrees:insert{what = what, facts = facts, size = g:area() + g:length(), geom = g}
            end
            local function each(what, g)
                put(what, g)
                put(what .. ' merged', g:line_merge())
                put(what .. ' cut', g:segmentize(0.77))
                put(what .. ' second', g:geometry_n(2))
                if what == 'line' then put('simple', g:simplify(0.123)) end
                if what ~= 'all' then put(what .. ' centre', g:centroid()) end
                local number = 0
                for part in g:geometries() do
                    number = number + 1
                    put(what .. number, part)
                end
                mercator:insert{what = what, geom = g}
                mercator:insert{what = what .. ' projected', geom = g:transform(3857)}
            end";
        script(&db, &format!("local schema = '{schema}'\n{text}"))
    };
    db.rows("CREATE SCHEMA theirs");
    tool("osm2pgsql", &["-d", &db.name, "-O", "flex", "-S", &flex("theirs"), &file]);
    db.osmgres(&["osm2pgsql", "-O", "flex", "-S", &flex("public"), &file]).succeeds();

    for (table, tolerance) in [("degrees", 1e-9), ("mercator", 0.005)] {
        assert_ne!(db.value(&format!("SELECT count(geom) FROM theirs.{table}")), "0");
        db.assert_none(&format!(
            "SELECT id, what, a.facts, b.facts, a.size, b.size, ST_AsText(a.geom), ST_AsText(b.geom)
             FROM {table} a FULL JOIN theirs.{table} b USING (id, what)
             WHERE a.id IS NULL OR b.id IS NULL OR a.facts <> b.facts OR abs(a.size - b.size) > 1e-6 * b.size
                OR GeometryType(a.geom) IS DISTINCT FROM GeometryType(b.geom)
                -- Where rings touch, as in way 7, they can start at another point.
                OR CASE WHEN id = -7 AND what LIKE 'polygon%' AND ST_HausdorffDistance(a.geom, b.geom) < {tolerance} THEN false
                   ELSE EXISTS (SELECT FROM ST_DumpPoints(a.geom) p FULL JOIN ST_DumpPoints(b.geom) q USING (path)
                           WHERE coalesce(ST_Distance(p.geom, q.geom) > {tolerance}, true)) END"
        ));
    }
    db.assert_none("SELECT id, what FROM mercator WHERE NOT ST_IsValid(geom)");
    let spoilt = "SELECT DISTINCT osm_type || osm_id FROM osmgres_problems
                  WHERE problem = 'invalid_after_projection' AND action = 'dropped' AND osm_id < 100 ORDER BY 1";
    assert_eq!(db.rows(spoilt), ["R5", "W12", "W8"]);
}

#[test]
fn newer_methods_and_locators_agree_with_postgis() {
    let db = Db::new();
    db.rows(
        "CREATE TABLE regions (name text, geom geometry);
         INSERT INTO regions VALUES
             ('ring', ST_Difference(ST_Buffer('SRID=4326;POINT(8.4 47.4)'::geometry, 0.45, 200),
                                    ST_Buffer('SRID=4326;POINT(8.4 47.4)'::geometry, 0.25, 200))),
             ('islet', 'SRID=4326;MULTIPOLYGON(((8.02 47.02,8.03 47.02,8.03 47.03,8.02 47.02)),((9 48,9.1 48,9 48.1,9 48)))'),
             ('islet', ST_MakeEnvelope(8.8, 47.8, 8.9, 47.9, 4326)),
             ('projected', ST_MakeEnvelope(0, 0, 90, 90, 3857))",
    );
    let text = "
        local locator = osm2pgsql.define_locator{name = 'regions'}
        locator:add_from_db('SELECT name, geom FROM regions ORDER BY name DESC')
        locator:add_bbox('box', 8.5, 47, 10, 47.2)
        local function real(name) return {column = name, type = 'double'} end
        local function geometry(name, srid) return {column = name, type = 'geometry', projection = srid} end
        local facts = osm2pgsql.define_table{name = 'facts', ids = {type = 'any', id_column = 'id'}, columns = {
            {column = 'what'}, {column = 'regions'}, {column = 'region'}, real('points'), real('area'), real('length'),
            real('west'), real('north'), geometry('geom', 4326), geometry('back', 4326), geometry('pole', 4326),
            geometry('centre', 4326), {column = 'utm', type = 'point', projection = 25832}}}
        local function each(what, g)
            if g:is_null() then return end
            assert(g == g:reverse():reverse() and g ~= g:transform(3857))
            assert(not pcall(g.spherical_area, g:transform(3857)) and not pcall(g.segmentize, g, 0))
            local west, _, _, north = g:get_bbox()
            facts:insert{what = what, regions = table.concat(locator:all_intersecting(g), ' '),
                region = locator:first_intersecting(g), points = g:n_points(), area = g:spherical_area(),
                length = g:spherical_length(), west = west, north = north, geom = g, back = g:reverse(),
                pole = g:pole_of_inaccessibility(), centre = g:centroid(), utm = g:centroid():transform(25832)}
        end";
    let run = db.osmgres(&["import", &db.write("data.opl", awkward_data()), "-S", &script(&db, text), "-j", "2"]);
    assert_eq!(run.succeeds().stderr.matches("\"projected\" is left out").count(), 1);

    db.rows("INSERT INTO regions VALUES ('box', ST_MakeEnvelope(8.5, 47, 10, 47.2, 4326))");
    assert_eq!(db.value("SELECT count(DISTINCT regions) > 5 AND count(pole) > 5 FROM facts"), "t");
    let faults = [
        "regions <> array_to_string(ARRAY(
             SELECT DISTINCT name FROM regions, ST_Dump(facts.geom) part
             WHERE CASE WHEN ST_SRID(regions.geom) = 4326 THEN ST_Intersects(regions.geom, part.geom) END ORDER BY 1), ' ')",
        "region IS DISTINCT FROM (SELECT name FROM string_to_table(regions, ' ') name ORDER BY name = 'box', name DESC LIMIT 1)",
        "points <> ST_NPoints(geom) OR west <> ST_XMin(geom) OR north <> ST_YMax(geom)",
        "abs(area - ST_Area(geom::geography)) > 1e-6 * area",
        "abs(length - ST_Length(geom::geography)) > 1e-9 * length",
        "ST_AsBinary(back) <> ST_AsBinary(ST_Reverse(geom))",
        "ST_Distance(centre, ST_Centroid(geom)) > 1e-9 OR ST_Distance(utm, ST_Transform(centre, 25832)) > 0.01",
        "(pole IS NOT NULL) <> (GeometryType(geom) = 'POLYGON') OR NOT ST_Within(pole, geom)",
        "CASE WHEN pole IS NOT NULL THEN (ST_MaximumInscribedCircle(geom)).radius - ST_Distance(pole, ST_Boundary(geom))
                                         > ST_Perimeter(geom) / 1000 END",
    ];
    for fault in faults {
        db.assert_none(&format!("SELECT id, what, regions, ST_AsText(geom) FROM facts WHERE {fault}"));
    }
}

#[test]
fn rows_are_kept_or_cut_by_a_region() {
    let db = Db::new();
    let script = db.write(
        "script.lua",
        "local lines = osm2pgsql.define_way_table('lines', {{column = 'geom', type = 'linestring'}})
         local areas = osm2pgsql.define_way_table('areas', {{column = 'geom', type = 'multipolygon', not_null = true}})
         local names = osm2pgsql.define_way_table('names', {{column = 'name'}})
         function osm2pgsql.process_way(o)
             lines:insert{geom = o:as_linestring():transform(3857)}
             areas:insert{geom = o:as_polygon()}
             names:insert{name = o.tags.name}
         end",
    );
    let opl = Sketch::new()
        .way(1, "name=in-and-out", &[(1, 1), (1, 9), (3, 9), (3, 1)])
        .rectangle(2, "name=across", (4, 4), (3, 3))
        .rectangle(3, "name=outside", (8, 8), (1, 1))
        .opl();
    let import = ["import", &db.write("data.opl", opl), "-S", &script, "--bbox", "0,0,5,5"];
    let shapes = |table: &str| {
        db.rows(&format!(
            "SELECT way_id, GeometryType(geom), Box2D(ST_SnapToGrid(ST_Transform(geom, 4326), 1)) FROM {table} ORDER BY 1, ST_XMin(geom)"
        ))
    };
    db.osmgres(&import).succeeds();
    assert_eq!(shapes("lines"), ["1|LINESTRING|BOX(1 1,3 9)", "2|LINESTRING|BOX(4 4,7 7)"]);
    assert_eq!(db.rows("SELECT name FROM names"), ["in-and-out", "across"]);

    db.osmgres(&[&import[..], &["--cut"]].concat()).succeeds();
    assert_eq!(shapes("lines")[..2], ["1|LINESTRING|BOX(1 1,1 5)", "1|LINESTRING|BOX(3 1,3 5)"]);
    assert_eq!(shapes("areas"), ["2|MULTIPOLYGON|BOX(4 4,5 5)"]);
}
