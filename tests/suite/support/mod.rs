//! A database and a folder for each test, and short ways to fill and ask them.

pub mod browser;
pub mod http;
pub mod kill;
pub mod mvt;
pub mod opl;
pub mod pbf;
pub mod server;

use std::cell::RefCell;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use postgres::SimpleQueryMessage;

pub const BINARY: &str = env!("CARGO_BIN_EXE_osmgres");
pub const TOWN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/town.osm");

pub const SORTED_EXTRACTS: [&str; 9] = [
    "copenhagen-old",
    "duitama-colombia-2021",
    "helsinki-2019",
    "liechtenstein-2013",
    "liechtenstein-2022",
    "maldives-2023",
    "malta-2016",
    "moscow-2020",
    "seoul-yeouido-2024",
];

/// The fenced blocks of one language in a page of the docs.
pub fn examples<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// The folder of real data. A test that calls this is marked `#[ignore = "needs OSMGRES_TEST_DATA"]`.
pub fn real_data() -> String {
    std::env::var("OSMGRES_TEST_DATA").expect("this test needs OSMGRES_TEST_DATA: see CONTRIBUTING.md")
}

pub fn server_folder() -> String {
    std::env::var("PGHOST").expect("the tests need a server: run them with scripts/test")
}

pub fn connect(database: &str) -> postgres::Client {
    postgres::Client::connect(&format!("host={} user=postgres dbname={database}", server_folder()), postgres::NoTls)
        .unwrap()
}

/// Each row as its values joined by `|`, with NULL as `~`.
pub fn rows(client: &mut postgres::Client, sql: &str) -> Vec<String> {
    let messages = client.simple_query(sql).unwrap_or_else(|error| panic!("{sql}\n{error:?}"));
    let text = |message: &SimpleQueryMessage| {
        let SimpleQueryMessage::Row(row) = message else { return None };
        Some((0..row.len()).map(|column| row.get(column).unwrap_or("~")).collect::<Vec<_>>().join("|"))
    };
    messages.iter().filter_map(text).collect()
}

pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Run {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Run { code: output.status.code(), stdout, stderr }
    }
}

impl Run {
    #[track_caller]
    pub fn succeeds(self) -> Run {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn fails(self, code: i32, message: &str) -> Run {
        assert!(
            self.code == Some(code) && self.stderr.contains(message),
            "wanted {code} and {message:?}, got {:?}: {}",
            self.code,
            self.stderr
        );
        self
    }

    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.succeeds().stdout).unwrap()
    }
}

pub fn run(command: &mut Command) -> Run {
    command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}")).into()
}

#[track_caller]
pub fn tool(program: &str, arguments: &[&str]) -> String {
    run(Command::new(program).args(arguments)).succeeds().stdout
}

/// A temporary folder, in which osmgres runs and keeps its work files.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::create_dir_all(Path::new(&self.path(name)).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// Has osmium write OPL, in which an object is one line, as a file of the name's format.
    pub fn osm(&self, name: &str, opl: &str) -> String {
        let lines: String =
            opl.lines().map(str::trim).filter(|line| !line.is_empty()).flat_map(|line| [line, "\n"]).collect();
        let path = self.write(name, "");
        tool("osmium", &["sort", "-O", &self.write("input.opl", lines), "-o", &path]);
        path
    }

    pub fn command(&self, arguments: &[impl AsRef<OsStr>]) -> Command {
        let mut command = Command::new(BINARY);
        command
            .args(arguments)
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command.env("TMPDIR", self.path("work")).env("HOME", self.0.path()).env_remove("XDG_DATA_HOME");
        command.env("no_proxy", "*");
        command
    }

    pub fn osmgres(&self, arguments: &[&str]) -> Run {
        run(&mut self.command(arguments))
    }

    pub fn work_files(&self) -> Vec<PathBuf> {
        std::fs::read_dir(self.path("work")).into_iter().flatten().map(|entry| entry.unwrap().path()).collect()
    }
}

/// A new database with PostGIS and hstore.
pub struct Db {
    pub name: String,
    pub folder: Folder,
    pub client: RefCell<postgres::Client>,
}

impl std::ops::Deref for Db {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.folder
    }
}

impl Db {
    pub fn new() -> Db {
        Db::from_template("postgis_template")
    }

    pub fn from_template(template: &str) -> Db {
        let name = format!("test_{:08x}", fastrand::u32(..));
        rows(&mut connect("postgres"), &format!("CREATE DATABASE {name} TEMPLATE {template}"));
        Db { client: connect(&name).into(), name, folder: Folder::new() }
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.folder.command(arguments);
        command.env("PGDATABASE", &self.name);
        command
    }

    pub fn osmgres(&self, arguments: &[&str]) -> Run {
        run(&mut self.command(arguments))
    }

    /// Imports, and returns the summary.
    #[track_caller]
    pub fn import(&self, arguments: &[&str]) -> serde_json::Value {
        self.osmgres(&[&["import", "--json"], arguments].concat()).json()
    }

    /// Imports OPL with a style: the name of a built-in one, or YAML.
    #[track_caller]
    pub fn import_opl(&self, opl: &str, style: &str, arguments: &[&str]) -> serde_json::Value {
        let style = if style.contains(':') { self.write("style.yaml", style) } else { style.to_owned() };
        self.import(&[&[&self.osm("input.osm.pbf", opl), "-S", &style], arguments].concat())
    }

    pub fn rows(&self, sql: &str) -> Vec<String> {
        rows(&mut self.client.borrow_mut(), sql)
    }

    #[track_caller]
    pub fn value(&self, sql: &str) -> String {
        let [value] = self.rows(sql).try_into().unwrap_or_else(|rows| panic!("{sql} gave {rows:?}"));
        value
    }

    #[track_caller]
    pub fn assert_none(&self, sql: &str) {
        let rows = self.rows(sql);
        assert!(rows.is_empty(), "{sql}\ngave {} rows: {:#?}", rows.len(), &rows[..rows.len().min(10)]);
    }

    pub fn problems(&self) -> Vec<String> {
        self.rows("SELECT DISTINCT osm_type || osm_id, problem, action FROM osmgres_problems ORDER BY 1, 2, 3")
    }

    /// The tables with imported rows, problems included.
    pub fn tables(&self, schema: &str) -> Vec<String> {
        self.rows(&format!(
            "SELECT tablename FROM pg_tables WHERE schemaname = '{schema}' AND tablename NOT IN ('spatial_ref_sys', 'osmgres_imports') ORDER BY 1"
        ))
    }

    #[track_caller]
    pub fn assert_same_rows(&self, schema: &str, other: &str) {
        assert_eq!(self.tables(schema), self.tables(other));
        assert!(!self.tables(schema).is_empty());
        for table in self.tables(schema) {
            self.assert_none(&format!(
                "SELECT CASE WHEN sum(side) > 0 THEN '{schema}' ELSE '{other}' END, left(t, 400)
                 FROM (SELECT 1 side, t::text FROM {schema}.{table} t UNION ALL SELECT -1, t::text FROM {other}.{table} t) both_sides
                 GROUP BY t HAVING sum(side) <> 0 ORDER BY 2"
            ));
        }
    }

    #[track_caller]
    pub fn assert_all_valid(&self) {
        for query in self.rows(
            "SELECT format('SELECT %1$L, ST_IsValidReason(%2$I), left(ST_AsText(%2$I), 600) FROM %3$I.%1$I WHERE NOT ST_IsValid(%2$I) OR ST_IsEmpty(%2$I)',
                           f_table_name, f_geometry_column, f_table_schema) FROM geometry_columns",
        ) {
            self.assert_none(&query);
        }
    }
}

impl Drop for Db {
    fn drop(&mut self) {
        let _ = connect("postgres").batch_execute(&format!("DROP DATABASE {} WITH (FORCE)", self.name));
    }
}

/// A style that takes everything, in degrees.
pub const EVERYTHING: &str = r#"
srid: 4326
drop_tags: ["test:*"]
tables:
  points: {geometry: point, columns: {tags: {tags: all}}}
  lines: {geometry: line, columns: {tags: {tags: all}}}
  areas: {geometry: polygon, columns: {tags: {tags: all}}}
"#;

/// Polls for up to a minute.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !condition() {
        assert!(start.elapsed().as_secs() < 60, "the condition never came true");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

pub fn signal(child: &std::process::Child, name: &str) {
    tool("sh", &["-c", &format!("kill -{name} {}", child.id())]);
}

pub fn finish(child: std::process::Child) -> Run {
    child.wait_with_output().unwrap().into()
}

/// A grid of houses, each with a street, whose `name` is the label.
pub fn suburb(houses: i64, label: &str) -> String {
    let house = |sketch: opl::Sketch, id: i64| {
        let (x, y) = (id / 100 * 3, id % 100 * 3);
        let sketch = sketch.rectangle(2 * id + 1, &format!("building=yes,name={label}"), (x, y), (1, 1));
        sketch.way(2 * id + 2, &format!("highway=path,name={label}"), &[(x, y), (x + 2, y - 1)])
    };
    (0..houses).fold(opl::Sketch::scaled(1e-4, (5.0, 50.0)), house).opl()
}

/// A process that ends with its test, even if that fails. Its log goes to a file, which no reader has to drain.
pub struct Daemon {
    pub child: std::process::Child,
    log: String,
}

impl Daemon {
    pub fn start(mut command: Command, folder: &Folder) -> Daemon {
        let log = folder.path(&format!("{:08x}.log", fastrand::u32(..)));
        command.stdout(Stdio::null()).stderr(std::fs::File::create(&log).unwrap());
        Daemon { child: command.spawn().unwrap(), log }
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    /// Fails as soon as the process has ended.
    #[track_caller]
    pub fn wait_until(&mut self, mut condition: impl FnMut() -> bool) {
        wait_until(|| {
            assert!(self.child.try_wait().unwrap().is_none(), "it has ended: {}", self.log());
            condition()
        });
    }

    #[track_caller]
    pub fn wait_for_log(&mut self, text: &str) {
        let path = self.log.clone();
        self.wait_until(|| std::fs::read_to_string(&path).unwrap().contains(text));
    }

    /// Waits for it to end by itself.
    #[track_caller]
    pub fn finish(mut self) -> Run {
        wait_until(|| self.child.try_wait().unwrap().is_some());
        Run { code: self.child.wait().unwrap().code(), stdout: String::new(), stderr: self.log() }
    }

    #[track_caller]
    pub fn terminate(self) -> Run {
        signal(&self.child, "TERM");
        self.finish()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
