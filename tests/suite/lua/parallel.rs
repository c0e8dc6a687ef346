//! However a script keeps state, many workers give the rows and prints of one.

use crate::support::pbf::{frame, nested, number, varint};
use crate::support::{Db, Run};

const NODES: u64 = 90;
const WAYS: u64 = 60;
const RELATIONS: u64 = 40;

/// Blocks of one to six objects. Way n runs over the nodes from n on, and relation n has way n and node n.
fn small_blocks(random: &mut fastrand::Rng) -> Vec<u8> {
    let strings = nested(1, &["", "kind", "a", "b", "c"].map(|text| nested(1, text.as_bytes())).concat());
    let mut file = frame("OSMHeader", &nested(4, b"OsmSchema-V0.6"));
    for (field, count) in [(1, NODES), (3, WAYS), (4, RELATIONS)] {
        let mut ids = (1..=count).peekable();
        while ids.peek().is_some() {
            let mut group = Vec::new();
            for id in ids.by_ref().take(random.usize(1..=6)) {
                let tags = [nested(2, &[1]), nested(3, &[random.u8(2..=4)])].concat();
                let object = match field {
                    1 => [number(1, 2 * id), tags, number(8, random.u64(..1 << 20)), number(9, id << 12)].concat(),
                    3 => [number(1, id), tags, nested(8, &[varint(2 * id), vec![2, 2]].concat())].concat(),
                    _ => {
                        let members = [varint(2 * id), vec![0]].concat();
                        [number(1, id), tags, nested(8, &[0, 0]), nested(9, &members), nested(10, &[1, 0])].concat()
                    }
                };
                group.extend(nested(field, &object));
            }
            file.extend(frame("OSMData", &[strings.clone(), nested(2, &group)].concat()));
        }
    }
    file
}

/// Code for the time of loading, the body of a function of the object `o`, and what the log must blame, if anything.
type Trick = (&'static str, &'static str, &'static str);

const STATELESS: &[Trick] = &[
    (
        "",
        "local all = '' for key in pairs({ x = 1, y = 1, z = 1, [o.type] = 1 }) do all = all .. key end return all",
        "",
    ),
    ("local many = {} for n = 1, 40 do many['k' .. n] = n end", "for _, n in pairs(many) do return n end", ""),
    ("", "shape = o.type == 'way' and o:as_linestring() ids = { [shape] = o.id } return ids[shape]", ""),
    ("local names = { a = 'first', b = 'second' }", "return names[o.tags.kind]", ""),
    ("", "leaked = o.id * 2 return leaked", ""),
    ("local known = {}", "leaked_table = { known, id = o.id } return leaked_table.id", ""),
    ("", "rawset(_G, 'raw', o.id) local id = raw raw = nil return id", ""),
    ("local depth = 0", "depth = depth + 1 local inner = depth depth = depth - 1 return inner", ""),
    (
        "local codes, n = {}, 0 for key in pairs({ a = 1, b = 1, c = 1, d = 1 }) do n = n + 1 codes[key] = n end",
        "return codes[o.tags.kind]",
        "",
    ),
    ("local began, nan = os.clock() + os.time(), 0 / 0", "return began > 0 and nan ~= nan", ""),
    ("local clean = osm2pgsql.make_clean_tags_func({ 'note:*' })", "return clean(o.tags)", ""),
    ("", "return coroutine.wrap(function() coroutine.yield(o.id) end)()", ""),
    ("", "return select(2, pcall(error, o.id)) .. tostring(UNSET)", ""),
    ("local file = io.open('script.lua') local size = #file:read('*a') file:close()", "return size > 0", ""),
    ("", "return o.type == 'way' and #rows:in_id_cache(o.nodes)", ""),
];

const STATEFUL: &[Trick] = &[
    ("local count = 0", "count = count + 1 return count", "`count`"),
    ("total = 0", "total = total + o.id return total", "`total`"),
    ("", "previous = (previous or 0) + 1 return previous", "`previous`"),
    ("", "rawset(_G, 'raw', (rawget(_G, 'raw') or 0) + 1) return raw", "`raw`"),
    ("", "_G['seen' .. o.id] = true local n = 0 for _ in pairs(_G) do n = n + 1 end return n", "`seen"),
    ("", "list = list or {} list[#list + 1] = o.id return #list", "`list`"),
    ("", "local last = kept and kept() kept = function() return o.id end return last", "`kept`"),
    ("local deep = { a = { b = {} } }", "table.insert(deep.a.b, o.id) return #deep.a.b", "`deep.a.b[1]`"),
    (
        "local key = {} local by_table = { [key] = 0 } key = nil",
        "local k = next(by_table) k[#k + 1] = 1 return #k",
        "`by_table[...][1]`",
    ),
    (
        "local t = setmetatable({}, { n = 0 })",
        "local m = getmetatable(t) m.n = m.n + 1 return m.n",
        "`getmetatable(t).n`",
    ),
    ("local t = {}", "local had = getmetatable(t) ~= nil setmetatable(t, {}) return had", "`getmetatable(t)`"),
    ("", "string.n = (string.n or 0) + 1 return ('').n", "`string.n`"),
    ("", "local m = getmetatable('') m.n = (m.n or 0) + 1 return m.n", "`getmetatable(\"\").n`"),
    (
        "",
        "local m = debug.getmetatable(0) or { n = 0 } m.n = m.n + 1 debug.setmetatable(0, m) return m.n",
        "getmetatable(0)",
    ),
    ("", "local m = getmetatable(o) m.n = (m.n or 0) + 1 return m.n", "`osm2pgsql.OSMObject.n`"),
    ("", "package.loaded.n = (package.loaded.n or 0) + 1 return require('n')", "`package.loaded.n`"),
    ("", "local r = debug.getregistry() r.mine = (r.mine or 0) + 1 return r.mine", "debug.getregistry"),
    ("local zero = 0.0", "zero = -zero return 1 / zero", "`zero`"),
    ("local gone = { true }", "local was = gone[1] gone[1] = nil return was", "`gone[1]`"),
    ("local words = ('x y z '):rep(99):gmatch('%a')", "return words()", "`words`"),
    ("local up = coroutine.wrap(function() for n = 1, 999 do coroutine.yield(n) end end)", "return up()", "`up`"),
    (
        "local co = coroutine.create(function() for n = 1, 999 do coroutine.yield(n) end end)",
        "return select(2, coroutine.resume(co))",
        "`co`",
    ),
    ("math.randomseed(7)", "return select(2, pcall(math.random, 1000))", "math.random"),
    ("local file = io.open('script.lua')", "return file:read(1):byte()", "file:read"),
    (
        "os.remove('log.txt')",
        "local f = io.open('log.txt', 'a') f:write('x') local n = f:seek('end') f:close() return n",
        "os.remove",
    ),
    ("", "io.write(o.id, ' ') return 1", "io.write"),
    (
        "local where = osm2pgsql.define_locator{}",
        "where:add_bbox(o.type .. o.id, -9, -9, 9, 9) return o.type == 'node' and #where:all_intersecting(o:as_point())",
        "add_bbox",
    ),
    ("local address = tostring({})", "return #address > 0", "`address`"),
    // A worker that guesses from the state as it was loaded gets an error, or never ends.
    ("", "if is_first then limit = 3 end local n = 0 repeat n = n + 1 until n == limit return n", "`limit`"),
    ("local stride = 0", "if is_first then stride = 1 end assert(stride > 0) return stride", "`stride`"),
    (
        "local stride = 0",
        "if is_first then stride = 1 end local n = 0 while n < 3 do n = n + stride end return n",
        "`stride`",
    ),
];

/// From a random object on, each trick adds its value to the row and to what is printed.
fn script(tricks: &[Trick], random: &mut fastrand::Rng) -> String {
    let mut script = String::from(
        "local rows = osm2pgsql.define_table{ name = 'rows', ids = { type = 'node', id_column = 'id', cache = true },
            columns = { { column = 'value' } } }
        local all = osm2pgsql.define_table{ name = 'all', ids = { type = 'any', id_column = 'id' },
            columns = { { column = 'n', sql_type = 'serial', create_only = true }, { column = 'value' } } }
        local lines = osm2pgsql.define_way_table('lines', { { column = 'value' }, { column = 'geom', type = 'geometry' } })
        local steps, RANKS = {}, { node = 0, way = 1000, relation = 2000 }
        print('loaded')\n",
    );
    for (setup, step, _) in tricks {
        let start = random.choice([0, 0, 1000, 1000, 2000]).unwrap() + random.u64(1..RELATIONS - 10);
        script += &format!(
            "do {setup}
            steps[#steps + 1] = function(o)
                local rank = RANKS[o.type] + o.id + (osm2pgsql.stage - 1) * 3000
                local is_first = rank == {start}
                if rank >= {start} then {step} end
            end end\n"
        );
    }
    let modulus = random.u64(1..5);
    script += &format!(
        "local function process(o)
            local value = osm2pgsql.stage .. o.type
            for _, step in ipairs(steps) do value = value .. ' ' .. tostring((step(o))) end
            if o.id % {modulus} == 0 then print(o.id, value) end
            all:insert{{ value = value }}
            if o.type == 'node' and o.id % 3 == 0 then rows:insert{{ value = value }} end
            if o.type ~= 'node' then lines:insert{{ value = value, geom = o:as_multilinestring() }} end
        end
        osm2pgsql.process_node, osm2pgsql.process_way, osm2pgsql.process_relation = process, process, process
        function osm2pgsql.after_ways() print(leaked, leaked_table and leaked_table.id, raw, ids and ids[shape]) end
        function osm2pgsql.after_relations() print(leaked, leaked_table and #leaked_table) end\n"
    );
    if random.bool() {
        script += "function osm2pgsql.select_relation_members(r)
            return { ways = osm2pgsql.way_member_ids(r), nodes = { r.id + 50 } }
        end";
    }
    script
}

/// Returns the run with eight workers, once it has proved to be like that with one.
#[track_caller]
fn run_both_ways(db: &Db, seed: u64, tricks: &[Trick]) -> Run {
    let mut random = fastrand::Rng::with_seed(seed);
    db.write("input.osm.pbf", small_blocks(&mut random));
    let script = script(tricks, &mut random);
    db.write("script.lua", &script);
    let [serial, parallel] = [("serial", "1"), ("parallel", "8")].map(|(schema, jobs)| {
        let flags = ["--schema", schema, "--jobs", jobs, "--memory", "1GB"];
        db.osmgres(&[&["import", "input.osm.pbf", "-S", "script.lua"], &flags[..]].concat()).succeeds()
    });
    let prints = |run: &Run| run.stdout.split("\nImported").next().unwrap().to_owned();
    assert_eq!(prints(&serial), prints(&parallel), "seed {seed}:\n{script}");
    assert!(prints(&serial).lines().count() as u64 > (NODES + WAYS + RELATIONS) / 5);
    db.assert_same_rows("serial", "parallel");
    parallel
}

/// The variable `OSMGRES_SCRIPT_ROUNDS` asks for more than one round.
fn seeds(count: usize) -> impl Iterator<Item = u64> {
    0..count as u64 * std::env::var("OSMGRES_SCRIPT_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

#[test]
fn stateless_scripts_stay_on_all_workers() {
    let db = Db::new();
    for seed in seeds(4) {
        let mut tricks = STATELESS.to_vec();
        fastrand::Rng::with_seed(seed).shuffle(&mut tricks);
        let run = run_both_ways(&db, seed, &tricks);
        assert!(!run.stderr.contains("one core"), "seed {seed}: {}", run.stderr);
    }
}

#[test]
fn state_is_found_wherever_it_hides_and_however_late_it_begins() {
    let db = Db::new();
    for seed in seeds(STATEFUL.len()) {
        let trick = STATEFUL[seed as usize % STATEFUL.len()];
        let mut tricks = fastrand::Rng::with_seed(seed).choose_multiple(STATELESS.iter().copied(), 3);
        tricks.retain(|(_, step, _)| !step.contains("raw"));
        tricks.push(trick);
        let run = run_both_ways(&db, seed, &tricks);
        let notice = run.stderr.lines().find(|line| line.contains("it runs on one core"));
        let is_blamed = |notice: &str| notice.contains(trick.2) || trick.1.contains("pairs(_G)");
        assert!(notice.is_some_and(is_blamed), "seed {seed}, {trick:?}: {}", run.stderr);
    }
}
