//! A private PostgreSQL for a user who names no database.
//!
//! It listens on no port. Its socket is in a folder that only its own user may enter, and it admits
//! a connection only from the system user after whom its one role is named.

mod home;
mod programs;

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};

use super::Server;
use crate::run::Stop;
use home::Home;
pub use home::{data_folder, user_name};

const DATABASE: &str = "osm";
const PORT: u16 = 5432;

/// The PostgreSQL that osmgres runs for a user who names no database.
pub struct LocalServer {
    home: Home,
}

impl LocalServer {
    /// Works out where it is, whether it exists or not.
    pub fn find() -> Result<LocalServer> {
        Ok(LocalServer { home: Home::find()? })
    }

    /// Where its files are.
    pub fn folder(&self) -> &std::path::Path {
        &self.home.folder
    }

    /// Whether it has been created.
    pub fn exists(&self) -> bool {
        self.data().join("PG_VERSION").exists()
    }

    fn data(&self) -> PathBuf {
        self.home.folder.join("data")
    }

    /// How to connect to it.
    pub fn server(&self) -> Result<Server> {
        self.server_of(DATABASE)
    }

    fn server_of(&self, database: &str) -> Result<Server> {
        let socket = self.home.socket_folder()?.to_string_lossy().into_owned();
        // Blanks keep variables that are meant for another server out of it.
        let blanks = ["hostaddr", "service", "options", "channel_binding", "target_session_attrs"]
            .map(|key| (key, String::new()));
        let own = [("host", socket), ("port", PORT.to_string()), ("user", user_name()?), ("dbname", database.into())];
        Server::new(Some(""), &[&own[..], &blanks].concat())
    }

    /// Creates and starts the server as needed. Returns false if it was running already.
    pub fn start(&mut self, memory_bytes: u64, stop: &Stop) -> Result<bool> {
        if self.exists() && self.server()?.connect(stop).is_ok() {
            return Ok(false);
        }
        programs::folder(None)?;
        self.home.create()?;
        let turn = File::open(&self.home.folder)?;
        turn.lock()?;
        if !self.exists() {
            self.initialise(memory_bytes)?;
        }
        let was_running = self.is_running()?;
        if !was_running {
            let log = self.home.folder.join("server.log");
            let socket = self
                .home
                .create_socket_folder()?
                .to_string_lossy()
                .replace('"', "\"\"")
                .replace('\\', "\\\\")
                .replace('\'', "''");
            fs::write(self.data().join("socket.conf"), format!("unix_socket_directories = '\"{socket}\"'\n"))?;
            self.home.hand_over(&self.data().join("socket.conf"))?;
            // Relative paths, because pg_ctl passes them through a shell.
            run(self.program("pg_ctl")?.args(["start", "--wait", "--timeout=600", "-D", "data", "-l", "server.log"]))
                .with_context(|| {
                let last_lines = fs::read_to_string(&log).unwrap_or_default();
                let last_lines: Vec<_> = last_lines.lines().rev().take(3).collect();
                format!("the local PostgreSQL did not start. {} ends with: {}", log.display(), last_lines.join(" / "))
            })?;
        }
        let session = self.server_of("postgres")?.connect(stop)?;
        if session.query(&format!("SELECT FROM pg_database WHERE datname = '{DATABASE}'"), &[])?.is_empty() {
            session.execute(&format!("CREATE DATABASE {DATABASE}"))?;
        }
        Ok(!was_running)
    }

    /// Returns false if it was not running.
    pub fn stop(&self) -> Result<bool> {
        let is_running = self.exists() && self.is_running()?;
        if is_running {
            run(self.program("pg_ctl")?.args(["stop", "--wait", "--timeout=600", "--mode=fast", "-D", "data"]))?;
        }
        Ok(is_running)
    }

    /// The command that opens psql on it.
    pub fn psql(&self) -> Result<Command> {
        let mut psql = Command::new(self.programs()?.join("psql"));
        psql.arg("--dbname").arg(self.server()?.conninfo());
        psql.env_remove("PGHOSTADDR").env_remove("PGSERVICE");
        Ok(psql)
    }

    fn is_running(&self) -> Result<bool> {
        Ok(self.program("pg_ctl")?.args(["status", "-D", "data"]).output()?.status.success())
    }

    /// Works in a folder of another name, so that an interrupted attempt leaves no half-made server.
    fn initialise(&self, memory_bytes: u64) -> Result<()> {
        let draft = self.home.folder.join("draft");
        let _ = fs::remove_dir_all(&draft);
        let mut initdb = self.program("initdb")?;
        initdb
            .args(["-D", "draft", "--encoding=UTF8", "--auth-local=peer", "--auth-host=reject", "--username"])
            .arg(user_name()?);
        initdb.arg(if cfg!(target_os = "linux") { "--locale=C.UTF-8" } else { "--locale=en_US.UTF-8" });
        run(&mut initdb).context("cannot create the local PostgreSQL")?;
        let megabytes = |share: u64, most: u64| ((memory_bytes >> 20) / share).clamp(64, most).to_string();
        let settings = include_str!("../../../sql/local_server.conf")
            .replace("$shared_buffers", &megabytes(10, 2048))
            .replace("$maintenance_work_mem", &megabytes(12, 2048))
            .replace("$effective_cache_size", &megabytes(2, u64::MAX));
        let path = draft.join("postgresql.conf");
        fs::write(&path, fs::read_to_string(&path)? + &settings)?;
        Ok(fs::rename(draft, self.data())?)
    }

    fn programs(&self) -> Result<PathBuf> {
        programs::folder(fs::read_to_string(self.data().join("PG_VERSION")).ok().as_deref().map(str::trim))
    }

    /// A server program, to be run as the server's user, in its folder, and out of Ctrl-C's reach.
    fn program(&self, name: &str) -> Result<Command> {
        let mut command = Command::new(self.programs()?.join(name));
        command.current_dir(&self.home.folder).stdin(Stdio::null()).process_group(0);
        command.env_clear().env("PATH", "/usr/bin:/bin").env("LC_ALL", "C");
        if let Some(user) = &self.home.server_user {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        Ok(command)
    }
}

fn run(command: &mut Command) -> Result<()> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.output().with_context(|| format!("cannot run {program}"))?;
    if !output.status.success() {
        bail!("{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    }
    Ok(())
}
