//! The private server for a user who names no database.

use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::support::{Folder, Run, TOWN, run};

struct Home(Folder);

impl Home {
    fn osmgres(&self, arguments: &[&str]) -> Run {
        run(self.0.command(arguments).env_remove("PGHOST").env_remove("PGUSER"))
    }
}

impl Drop for Home {
    fn drop(&mut self) {
        self.osmgres(&["db", "stop"]);
        let _ = std::fs::canonicalize(self.0.path(".local/share/osmgres/postgres")).and_then(std::fs::remove_dir_all);
    }
}

#[test]
fn starts_by_itself_keeps_its_data_and_admits_nobody_else() {
    let home = Home(Folder::new());
    home.osmgres(&["status"]).fails(1, "no local one");
    assert!(home.osmgres(&["import", TOWN]).succeeds().stdout.contains("osmgres db psql"));
    assert!(home.osmgres(&["db", "stop"]).succeeds().stderr.contains("has stopped"));
    let query = "SELECT count(*), current_setting('listen_addresses'), current_setting('wal_level') FROM roads";
    assert_eq!(home.osmgres(&["db", "psql", "-At", "-c", query]).succeeds().stdout, "4||minimal\n");

    let conninfo = home.osmgres(&["db", "start"]).succeeds().stdout;
    let psql = || {
        let mut command = Command::new("psql");
        command.args([conninfo.trim(), "-c", "SELECT 1"]).current_dir("/");
        command
    };
    run(&mut psql()).succeeds();
    if nix::unistd::Uid::effective().is_root() {
        for (name, refusal) in [("nobody", "Permission denied"), ("postgres", "Peer authentication failed")] {
            let user = nix::unistd::User::from_name(name).unwrap().unwrap();
            run(psql().uid(user.uid.as_raw()).gid(user.gid.as_raw())).fails(2, refusal);
        }
    }
}
