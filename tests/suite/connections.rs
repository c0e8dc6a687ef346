//! Connecting as psql does.

use std::os::unix::fs::PermissionsExt;

use crate::support::server::{Cluster, free_port};
use crate::support::{Db, Folder, Run, TOWN, rows, run, server_folder, wait_until};

const PASSWORD: &str = "s3 cr:et/@'";

fn osmgres(folder: &Folder, command: &[&str], variables: &[(&str, &str)]) -> Run {
    let run = run(folder.command(command).env_remove("PGHOST").env_remove("PGUSER").envs(variables.iter().copied()));
    assert!(!(run.stdout.clone() + &run.stderr).contains("cr:et"), "the password is in the output");
    run
}

#[test]
fn tls_scram_and_every_way_to_name_a_server() {
    let (cluster, home) = (Cluster::new(), Folder::new());
    for name in ["server", "stranger"] {
        let (key, certificate) = (format!("data/{name}.key"), format!("data/{name}.crt"));
        cluster.run(
            "openssl",
            &["req", "-new", "-x509", "-nodes", "-subj", "/CN=localhost", "-keyout", &key, "-out", &certificate],
        );
    }
    let rules =
        "local all all trust\nhostssl all mapper 127.0.0.1/32 scram-sha-256\nhostnossl all plain 127.0.0.1/32 trust\n";
    cluster.folder.write("data/pg_hba.conf", rules);
    cluster.start("-c ssl=on");
    rows(
        &mut cluster.connect(),
        &format!("CREATE ROLE mapper LOGIN SUPERUSER PASSWORD $${PASSWORD}$$; CREATE ROLE plain LOGIN SUPERUSER"),
    );

    let port = cluster.port.to_string();
    let url = format!("postgresql://mapper:s3%20cr:et%2F%40'@localhost:{port}/postgres");
    let import =
        osmgres(&home, &["import", TOWN, "-d", &format!("{url}?sslmode=require&channel_binding=require")], &[]);
    assert!(import.succeeds().stdout.contains("sslmode=require"), "the commands to try next are as safe");
    let status = |database: &str, variables: &[(&str, &str)]| osmgres(&home, &["status", "-d", database], variables);

    let (root, stranger) = (cluster.folder.path("data/server.crt"), cluster.folder.path("data/stranger.crt"));
    let base = format!("host=localhost port={port} dbname=postgres user=mapper password='s3 cr:et/@\\''");
    let modes = [
        ("sslmode=allow".to_owned(), None),
        ("sslmode=prefer".into(), None),
        ("user=plain sslcompression=0 connect_timeout=-1".into(), None),
        ("user=plain sslmode=disable".into(), None),
        ("user=plain sslmode=require".into(), Some("pg_hba.conf")),
        ("sslmode=disable".into(), Some("pg_hba.conf")),
        ("sslmode=verify-ca".into(), Some("root certificate")),
        (format!("sslmode=verify-ca host=127.0.0.1 sslrootcert={root}"), None),
        (format!("sslmode=verify-full sslrootcert={root}"), None),
        (format!("sslmode=verify-full host=127.0.0.1 sslrootcert={root}"), Some("TLS")),
        (format!("sslmode=verify-ca sslrootcert={stranger}"), Some("TLS")),
        (format!("sslmode=require sslrootcert={stranger}"), Some("TLS")),
        ("password='cr:et'".into(), Some("password authentication failed")),
        ("dbname=absent".into(), Some("createdb absent")),
        (format!("host=127.0.0.1,localhost port={},{port}", free_port()), None),
    ];
    for (extra, failure) in modes {
        let run = status(&format!("{base} {extra}"), &[]);
        if let Some(cause) = failure {
            run.fails(1, cause)
        } else {
            run.succeeds()
        };
    }
    status(&format!("{base} sslmod=require"), &[]).fails(2, "sslmode");
    status(&format!("{base} user=plain"), &[("PGREQUIRESSL", "1")]).fails(1, "pg_hba.conf");

    let address = [("PGHOST", "localhost"), ("PGPORT", &port), ("PGUSER", "mapper")];
    status("postgres", &[&address[..], &[("PGPASSWORD", PASSWORD)]].concat()).succeeds();
    osmgres(&home, &["status"], &[("DATABASE_URL", &url)]).succeeds();
    let passwords = home.write(
        ".pgpass",
        [b"# f\xfcr mich\n", format!("elsewhere:*:*:*:no\nlocalhost:{port}:*:mapper:s3 cr\\:et/@'\n").as_bytes()]
            .concat(),
    );
    status("postgres", &address).fails(1, "chmod 600");
    std::fs::set_permissions(passwords, std::fs::Permissions::from_mode(0o600)).unwrap();
    status("postgres", &address).succeeds();
    home.write(
        ".pg_service.conf",
        format!("[other]\nport=1\n[maps]\nhost=localhost\nport={port}\nuser=mapper\ndbname=postgres\n"),
    );
    status("service=maps", &[("PGPORT", "1")]).succeeds();
    osmgres(&home, &["status"], &[("PGSERVICE", "maps")]).succeeds();

    let flags = ["osm2pgsql", TOWN, "-d", "postgres", "-H", "localhost", "-P", &port, "-U", "mapper"];
    osmgres(&home, &flags, &[]).succeeds();
}

#[test]
fn through_pgbouncer_in_transaction_mode() {
    let (db, home) = (Db::new(), Cluster::vacant());
    let settings = format!(
        "[databases]\n* = host={} user=postgres\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {}\nunix_socket_dir =\nauth_type = any\n\
         pool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\nlogfile = log\n",
        server_folder(),
        home.port
    );
    let mut pooler =
        home.command("/usr/sbin/pgbouncer", &["-q", &home.folder.write("pgbouncer.ini", settings)]).spawn().unwrap();
    wait_until(|| std::net::TcpStream::connect(("127.0.0.1", home.port)).is_ok());
    let url = format!("postgresql://127.0.0.1:{}/{}", home.port, db.name);
    let change = db.write("c.osc", r#"<osmChange version="0.6"><delete><way id="1"/></delete></osmChange>"#);
    let import = ["import", TOWN, "--updatable", "--state-dir", "state", "--keep-previous"];
    let runs =
        [&import[..], &import, &["update", &change]].map(|command| db.osmgres(&[command, &["-d", &url]].concat()));
    pooler.kill().and_then(|()| pooler.wait()).unwrap();
    runs.into_iter().for_each(|run| drop(run.succeeds()));
    assert_eq!(db.value("SELECT count(*) FROM roads"), "3");
}

#[test]
fn a_role_with_one_schema_two_connections_and_postgis_elsewhere() {
    let db = Db::from_template("template0");
    let role = &db.name;
    db.rows(&format!(
        "CREATE SCHEMA \"Ext\"; CREATE EXTENSION postgis SCHEMA \"Ext\"; CREATE EXTENSION hstore SCHEMA \"Ext\"; CREATE SCHEMA osm;
         CREATE ROLE {role} LOGIN CONNECTION LIMIT 2; ALTER ROLE {role} SET statement_timeout = '2s'; REVOKE ALL ON DATABASE {role} FROM PUBLIC;
         REVOKE ALL ON SCHEMA public FROM PUBLIC; GRANT CONNECT ON DATABASE {role} TO {role};
         GRANT USAGE ON SCHEMA \"Ext\" TO {role}; GRANT USAGE, CREATE ON SCHEMA osm TO {role}"
    ));
    let as_role = |arguments: &[&str]| {
        wait_until(|| db.rows(&format!("SELECT FROM pg_stat_activity WHERE usename = '{role}'")).is_empty());
        run(db.command(arguments).env("PGUSER", role))
    };
    let file = db.osm("suburb.osm.pbf", &crate::support::suburb(10_000, "a"));
    let import = [
        "import",
        &file,
        "-S",
        "carto",
        "--schema",
        "osm",
        "--jobs",
        "8",
        "--keep-previous",
        "--updatable",
        "--state-dir",
        "state",
    ];
    let change = db.write("c.osc", r#"<osmChange version="0.6"><delete><way id="1"/></delete></osmChange>"#);
    for command in [&import[..], &import, &["rollback", "--schema", "osm"], &["update", &change, "--schema", "osm"]] {
        as_role(command).succeeds();
    }
    assert_eq!(db.value("SELECT count(*) FROM osm.planet_osm_polygon"), "9999");
    as_role(&["import", TOWN]).fails(1, "GRANT USAGE, CREATE ON SCHEMA");
    as_role(&["import", TOWN, "--schema", "new"]).fails(1, "CREATE SCHEMA");
}

#[test]
fn a_streaming_standby_serves_the_tables() {
    let (primary, standby, home) = (Cluster::new(), Cluster::vacant(), Folder::new());
    primary.start("");
    standby.run(
        "pg_basebackup",
        &["-d", &primary.conninfo(), "-D", "data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync"],
    );
    standby.start("");
    home.osmgres(&["import", TOWN, "-d", &primary.conninfo()]).succeeds();
    let mut reader = standby.connect();
    wait_until(|| rows(&mut reader, "SELECT to_regclass('roads')") != ["~"]);
    assert_eq!(
        rows(
            &mut reader,
            "SET enable_seqscan = off; SELECT count(*) FROM roads WHERE geom && ST_TileEnvelope(0, 0, 0)"
        ),
        ["4"]
    );
    home.osmgres(&["import", TOWN, "-d", &standby.conninfo()]).fails(1, "read-only");
    let choosy = format!("{} target_session_attrs=read-write", standby.conninfo());
    home.osmgres(&["import", TOWN, "-d", &choosy]).fails(1, "does not allow writes");
}

#[test]
fn every_parameter_of_libpq_is_harmless_or_refused_by_name() {
    let db = Db::new();
    db.import(&[TOWN]);
    let harmless = "sslcertmode=allow gssdelegation=1 max_protocol_version=latest min_protocol_version=3.0 requiressl=0 \
        load_balance_hosts=disable replication=false gssencmode=prefer krbsrvname=a gsslib=gssapi sslcompression=1 \
        oauth_issuer=a oauth_client_id=a oauth_client_secret=a oauth_scope=a sslcrldir=a ssl_min_protocol_version=TLSv1.2";
    db.osmgres(&["status", "-d", harmless]).succeeds();
    for (key, variable, value) in [
        ("sslcertmode", Some("PGSSLCERTMODE"), "require"),
        ("min_protocol_version", Some("PGMINPROTOCOLVERSION"), "3.2"),
        ("max_protocol_version", Some("PGMAXPROTOCOLVERSION"), "hunter2"),
        ("gssencmode", Some("PGGSSENCMODE"), "require"),
        ("load_balance_hosts", Some("PGLOADBALANCEHOSTS"), "random"),
        ("require_auth", Some("PGREQUIREAUTH"), "scram-sha-256"),
        ("requirepeer", Some("PGREQUIREPEER"), "postgres"),
        ("sslnegotiation", Some("PGSSLNEGOTIATION"), "direct"),
        ("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION"), "hunter2"),
        ("ssl_max_protocol_version", Some("PGSSLMAXPROTOCOLVERSION"), "hunter2"),
        ("replication", None, "database"),
        ("scram_client_key", None, "hunter2"),
        ("scram_server_key", None, "hunter2"),
        ("sslkeylogfile", None, "keys"),
    ] {
        let message = db.osmgres(&["status", "-d", &format!("{key}={value}")]).fails(2, key).stderr;
        assert!(!message.contains("unknown") && !message.contains("hunter2"), "{message}");
        if let Some(variable) = variable {
            run(db.command(&["status"]).env(variable, value)).fails(2, key);
        }
    }
}

#[test]
fn tls_versions_revocation_and_client_certificates_follow_their_parameters() {
    let (cluster, home) = (Cluster::new(), Folder::new());
    let openssl = |words: &str| cluster.run("openssl", &words.split(' ').collect::<Vec<_>>());
    // One certificate serves as the authority, the server's, and that of the user `localhost`.
    openssl("req -new -x509 -nodes -subj /CN=localhost -keyout data/server.key -out data/server.crt");
    cluster.run("sh", &["-c", "mkdir none revoked; touch index; printf '[a]\ndatabase=index\ndefault_md=sha256' >ca"]);
    let authority = "ca -config ca -name a -cert data/server.crt -keyfile data/server.key";
    openssl(&format!("{authority} -gencrl -crldays 1 -out none/list.crl"));
    openssl(&format!("{authority} -revoke data/server.crt"));
    openssl(&format!("{authority} -gencrl -crldays 1 -out revoked/list.crl"));
    openssl("rehash none revoked");
    let rules =
        "local all all trust\nhostssl all localhost 127.0.0.1/32 cert\nhostnossl all postgres 127.0.0.1/32 trust\n";
    cluster.folder.write("data/pg_hba.conf", rules);
    cluster.start("-c ssl=on -c ssl_ca_file=server.crt -c ssl_max_protocol_version=TLSv1.2");
    rows(&mut cluster.connect(), "CREATE ROLE localhost LOGIN SUPERUSER");
    home.osmgres(&["import", TOWN, "-d", &cluster.conninfo()]).succeeds();

    let folder = cluster.folder.path("");
    let address = format!("host=127.0.0.1 port={} dbname=postgres", cluster.port);
    let files =
        format!("sslcert={folder}data/server.crt sslkey={folder}data/server.key sslrootcert={folder}data/server.crt");
    for (extra, connects) in [
        ("sslcertmode=allow", true),
        ("sslcertmode=disable", false),
        ("ssl_min_protocol_version=TLSv1.2 ssl_max_protocol_version=tlsv1.3", true),
        ("ssl_min_protocol_version=TLSv1.3", false),
        ("ssl_min_protocol_version=TLSv1 ssl_max_protocol_version=TLSv1.1", false),
        (&format!("sslcrldir={folder}none"), true),
        (&format!("sslcrldir={folder}revoked"), false),
        ("user=postgres requiressl=0", true),
        ("user=postgres sslmode=disable requiressl=1", false),
    ] {
        let conninfo = format!("{address} user=localhost sslmode=verify-ca {files} {extra}");
        let status = osmgres(&home, &["status", "-d", &conninfo], &[]);
        assert_eq!(status.code, Some(if connects { 0 } else { 1 }), "{extra}: {}", status.stderr);
        // Older versions of psql do not know sslcertmode.
        if !extra.contains("sslcertmode") {
            let psql = run(&mut cluster.command("psql", &["-X", "-c", "", &conninfo]));
            assert_eq!(psql.code == Some(0), connects, "{extra}: {}", psql.stderr);
        }
    }
    let url = format!("postgresql://postgres@127.0.0.1:{}/postgres?requiressl=1", cluster.port);
    osmgres(&home, &["status", "-d", &url], &[]).fails(1, "pg_hba.conf");
}
