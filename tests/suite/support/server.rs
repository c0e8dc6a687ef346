//! A PostgreSQL of a test's own, for those that configure, stop or copy one.

use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::unistd::{Uid, User};

use super::{Folder, rows, run, wait_until};

pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

pub struct Cluster {
    pub folder: Folder,
    pub port: u16,
}

impl Cluster {
    /// An empty folder that belongs to the server's user.
    pub fn vacant() -> Cluster {
        let cluster = Cluster { folder: Folder::new(), port: free_port() };
        cluster.hand_over("");
        cluster
    }

    pub fn new() -> Cluster {
        let cluster = Cluster::vacant();
        cluster.run(
            "initdb",
            &["-D", "data", "--no-sync", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--locale=C"],
        );
        cluster
    }

    fn user() -> Option<User> {
        Uid::effective().is_root().then(|| User::from_name("postgres").unwrap().unwrap())
    }

    fn hand_over(&self, name: &str) {
        if let Some(user) = Cluster::user() {
            std::os::unix::fs::chown(self.folder.path(name), Some(user.uid.as_raw()), None).unwrap();
        }
    }

    /// A command that runs as the server's user, in its folder.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.folder.path(""));
        if let Some(user) = Cluster::user() {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        command
    }

    #[track_caller]
    pub fn run(&self, program: &str, arguments: &[&str]) {
        run(&mut self.command(program, arguments)).succeeds();
    }

    pub fn start(&self, settings: &str) {
        let options = format!("-F -h 127.0.0.1 -p {} -k {} {settings}", self.port, self.folder.path(""));
        self.run("pg_ctl", &["start", "-D", "data", "-l", "log", "--wait", "-o", &options]);
    }

    pub fn stop(&self, mode: &str) {
        run(&mut self.command("pg_ctl", &["stop", "-D", "data", "-m", mode]));
    }

    /// A stopped copy, which follows this running server once it is started.
    pub fn replica(&self) -> Cluster {
        let replica = Cluster::vacant();
        replica.run("pg_basebackup", &["-d", &self.conninfo(), "-D", "data", "-R", "--no-sync", "--checkpoint=fast"]);
        replica
    }

    /// Gives this running server the tables of another, and subscribes to its publication `osm`.
    pub fn subscribe_to(&self, publisher: &Cluster) {
        let dump = ["-d", &publisher.conninfo(), "--schema-only", "--no-publications", "-f", "schema.sql"];
        self.run("pg_dump", &dump);
        self.run("psql", &["-Xq", "-v", "ON_ERROR_STOP=1", "-d", &self.conninfo(), "-f", "schema.sql"]);
        let mut client = self.connect();
        rows(&mut client, "TRUNCATE spatial_ref_sys");
        rows(&mut client, &format!("CREATE SUBSCRIPTION osm CONNECTION '{}' PUBLICATION osm", publisher.conninfo()));
        wait_until(|| {
            rows(&mut client, "SELECT FROM pg_subscription_rel WHERE srsubstate NOT IN ('r', 's')").is_empty()
        });
    }

    /// Through its socket, as the superuser.
    pub fn conninfo(&self) -> String {
        format!("host={} port={} user=postgres dbname=postgres", self.folder.path(""), self.port)
    }

    pub fn connect(&self) -> postgres::Client {
        postgres::Client::connect(&self.conninfo(), postgres::NoTls).unwrap()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.stop("immediate");
    }
}

/// Settings with which logical replication starts, and starts again, without delay.
pub const LOGICAL: &str = "-c wal_level=logical -c wal_retrieve_retry_interval=50 -c max_logical_replication_workers=8 \
    -c max_sync_workers_per_subscription=6 -c max_worker_processes=12 -c shared_preload_libraries=postgis-3";

/// Every row of the imported tables in a schema, sorted, each after its table's name.
pub fn contents(client: &mut postgres::Client, schema: &str) -> Vec<String> {
    let queries = format!(
        "SELECT format('SELECT %L || t::text FROM %I.%I t', tablename, schemaname, tablename) FROM pg_tables
         WHERE schemaname = '{schema}' AND tablename NOT IN ('spatial_ref_sys', 'osmgres_imports')"
    );
    let mut all: Vec<String> = rows(client, &queries).iter().flat_map(|query| rows(client, query)).collect();
    all.sort();
    all
}
