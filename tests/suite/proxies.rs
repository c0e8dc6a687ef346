//! Downloads through a proxy, with curl as the judge of the rules.
//!
//! Names under `.invalid` are only ever sent to the test's proxy, which takes every name for loopback.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use openssl::ssl::{SslAcceptor, SslFiletype, SslMethod};

use crate::support::http::{self, response};
use crate::support::{Db, Folder, Run, TOWN, run, tool};

type Variables<'a> = &'a [(&'a str, &'a str)];

const VARIABLES: [&str; 9] = [
    "http_proxy",
    "HTTP_PROXY",
    "https_proxy",
    "HTTPS_PROXY",
    "all_proxy",
    "ALL_PROXY",
    "no_proxy",
    "NO_PROXY",
    "REQUEST_METHOD",
];

/// `me:s3cret@/` in a URL, and in a header.
const CREDENTIALS: &str = "me:s3cret%40%2F";
const AUTHORIZATION: &str = "Proxy-Authorization: Basic bWU6czNjcmV0QC8=";

/// Serves each connection on a thread of its own, and returns the port.
fn listen(serve: impl Fn(TcpStream) + Send + Sync + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let serve = Arc::new(serve);
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let serve = serve.clone();
            std::thread::spawn(move || serve(stream));
        }
    });
    port
}

/// Reads up to the empty line, and no further.
fn read_head(stream: &mut impl Read) -> Option<String> {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        let mut byte = [0];
        stream.read_exact(&mut byte).ok()?;
        head.push(byte[0]);
    }
    String::from_utf8(head).ok()
}

fn port_of(authority: &str) -> u16 {
    authority.rsplit_once(':').unwrap().1.parse().unwrap()
}

/// Passes bytes both ways, until either side closes.
fn relay(client: &mut (impl Read + Write), port: u16) {
    let mut server = TcpStream::connect(("127.0.0.1", port)).unwrap();
    server.set_read_timeout(Some(POLL)).unwrap();
    while pass_on(client, &mut server) && pass_on(&mut server, client) {}
}

/// A TLS stream cannot be shared by two threads, so [`relay`] reads each side in turn for this long.
const POLL: std::time::Duration = std::time::Duration::from_millis(2);

fn pass_on(from: &mut impl Read, to: &mut impl Write) -> bool {
    let mut buffer = [0; 32 << 10];
    match from.read(&mut buffer) {
        Ok(length) => length > 0 && to.write_all(&buffer[..length]).is_ok(),
        Err(error) => error.kind() == std::io::ErrorKind::WouldBlock,
    }
}

/// A proxy that, as Squid does, forwards absolute URLs and opens tunnels only to the port of TLS.
struct Proxy {
    port: u16,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Proxy {
    fn open(site: &Site) -> Proxy {
        Proxy::start(site, |_| None)
    }

    /// `intercept` may answer a request in the proxy's place.
    fn start(site: &Site, intercept: impl Fn(&str) -> Option<Vec<u8>> + Send + Sync + 'static) -> Proxy {
        let requests = Arc::new(Mutex::new(Vec::new()));
        let log = requests.clone();
        let plain_port = site.plain_port;
        let tls_port = site.tls_port;
        let port = listen(move |mut client| {
            while let Some(head) = read_head(&mut client) {
                log.lock().unwrap().push(head.clone());
                if let Some(answer) = intercept(&head) {
                    let _ = client.write_all(&answer);
                    return;
                }
                let target = head.split(' ').nth(1).unwrap();
                if head.starts_with("CONNECT ") && [443, tls_port].contains(&port_of(target)) {
                    client.write_all(b"HTTP/1.1 200 Connection established\r\n\r\n").unwrap();
                    client.set_read_timeout(Some(POLL)).unwrap();
                    return relay(&mut client, tls_port);
                }
                let answer = match target.strip_prefix("http://") {
                    Some(url) => forward(&head, &url[url.find('/').unwrap()..], plain_port),
                    None => response(403, "", b""),
                };
                let _ = client.write_all(&answer);
            }
        });
        Proxy { port, requests }
    }

    fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    /// The method and target of each request since the last call.
    fn take_requests(&self) -> Vec<String> {
        let requests = std::mem::take(&mut *self.requests.lock().unwrap());
        requests.iter().map(|head| head.split(" HTTP/").next().unwrap().to_owned()).collect()
    }
}

/// Asks the server, and gives its answer in a form that leaves the client's connection open.
fn forward(head: &str, path: &str, port: u16) -> Vec<u8> {
    let mut server = TcpStream::connect(("127.0.0.1", port)).unwrap();
    let headers = head.split_inclusive('\n').skip(1).filter(|line| !line.starts_with("Proxy-"));
    server.write_all(format!("GET {path} HTTP/1.1\r\n{}", headers.collect::<String>()).as_bytes()).unwrap();
    let mut answer = read_head(&mut server).unwrap().replace("Connection: close\r\n", "").into_bytes();
    server.read_to_end(&mut answer).unwrap();
    answer
}

/// A web server with and without TLS. It has the town and a change file, and `/to/URL` redirects.
struct Site {
    folder: Folder,
    plain_port: u16,
    tls_port: u16,
    headers: Arc<Mutex<Vec<String>>>,
}

impl Site {
    fn new() -> Site {
        let folder = Folder::new();
        std::fs::copy(TOWN, folder.path("town.osm")).unwrap();
        folder.write("state.txt", "sequenceNumber=2\ntimestamp=2024-01-02T00\\:00\\:00Z\n");
        folder.write("000/000/001.state.txt", "sequenceNumber=1\ntimestamp=2024-01-01T00\\:00\\:00Z\n");
        folder.osm("000/000/002.osc.gz", "n2 v1 t2024-01-01T12:00:00Z Tamenity=bar x1 y1");
        let mut arguments = vec!["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"];
        arguments.extend(["-subj", "/CN=test", "-addext", "subjectAltName=DNS:osm.invalid,DNS:localhost,IP:127.0.0.1"]);
        let key = folder.path("key.pem");
        let certificate = folder.path("certificate.pem");
        tool("openssl", &[&arguments[..], &["-keyout", &key, "-out", &certificate]].concat());

        let headers = Arc::new(Mutex::new(Vec::new()));
        let log = headers.clone();
        let root = [folder.path("")];
        let url = http::serve(move |path, lines| {
            log.lock().unwrap().extend_from_slice(lines);
            match path.strip_prefix("/to/") {
                Some(location) => response(302, &format!("Location: {location}\r\n"), b""),
                None => http::file(&root, path),
            }
        });
        let mut site = Site { folder, plain_port: port_of(&url), tls_port: 0, headers };
        site.tls_port = site.behind_tls(site.plain_port);
        site
    }

    /// A port that speaks TLS with the site's certificate, and passes what it hears to another.
    fn behind_tls(&self, port: u16) -> u16 {
        let mut acceptor = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls()).unwrap();
        acceptor.set_private_key_file(self.folder.path("key.pem"), SslFiletype::PEM).unwrap();
        acceptor.set_certificate_chain_file(self.folder.path("certificate.pem")).unwrap();
        let acceptor = acceptor.build();
        listen(move |client| {
            let Ok(mut client) = acceptor.accept(client) else { return };
            client.get_ref().set_read_timeout(Some(POLL)).unwrap();
            relay(&mut client, port);
            let _ = client.shutdown();
        })
    }

    /// Runs a command that trusts the site, with these proxy variables and no others.
    fn run(&self, mut command: Command, variables: Variables) -> Run {
        for name in VARIABLES {
            command.env_remove(name);
        }
        command.env("SSL_CERT_FILE", self.folder.path("certificate.pem"));
        run(command.envs(variables.iter().copied()))
    }

    fn curl(&self, url: &str, variables: Variables) -> Run {
        let certificate = self.folder.path("certificate.pem");
        let mut curl = Command::new("curl");
        curl.args(["--disable", "--silent", "--show-error", "--fail", "--location", url]);
        curl.args(["--cacert", &certificate, "--proxy-cacert", &certificate]);
        self.run(curl, variables)
    }

    fn import(&self, db: &Db, url: &str, variables: Variables) -> Run {
        let style = db.write("style.yaml", "tables: {cafes: {geometry: point, where: {amenity: cafe}}}");
        self.run(db.command(&["import", url, "-S", &style]), variables)
    }
}

/// Both programs must fetch the town, with the same requests to each proxy. Returns those requests.
#[track_caller]
fn same_as_curl(site: &Site, db: &Db, proxies: &[&Proxy], url: &str, variables: Variables) -> Vec<Vec<String>> {
    let requests = || proxies.iter().map(|proxy| proxy.take_requests()).collect::<Vec<_>>();
    assert!(site.curl(url, variables).succeeds().stdout.contains("Exampleton"));
    let expected = requests();
    site.import(db, url, variables).succeeds();
    assert_eq!(requests(), expected, "{url} with {variables:?}");
    expected
}

#[test]
fn the_proxy_is_the_one_that_curl_chooses() {
    let site = Site::new();
    let db = Db::new();
    let first = Proxy::open(&site);
    let second = Proxy::open(&site);
    let one = &first.url();
    let other = &second.url();
    let cases: [Variables; 13] = [
        &[("http_proxy", one)],
        &[("https_proxy", one)],
        &[("http_proxy", one), ("HTTPS_PROXY", other)],
        &[("http_proxy", one), ("HTTP_PROXY", other), ("https_proxy", one), ("HTTPS_PROXY", other)],
        &[("http_proxy", one), ("ALL_PROXY", other)],
        &[("all_proxy", one), ("ALL_PROXY", other)],
        &[("http_proxy", ""), ("https_proxy", ""), ("ALL_PROXY", other)],
        &[("all_proxy", one.trim_start_matches("http://"))],
        &[("HTTP_PROXY", one), ("REQUEST_METHOD", "GET")],
        &[("all_proxy", one), ("NO_PROXY", "*")],
        &[("all_proxy", one), ("NO_PROXY", "osm.invalid, .localhost")],
        &[("all_proxy", one), ("no_proxy", "127.0.0.0/8"), ("NO_PROXY", "localhost")],
        &[("all_proxy", "socks5://127.0.0.1:0"), ("https_proxy", one), ("no_proxy", "localhost")],
    ];
    let plain = format!("http://localhost:{}/town.osm", site.plain_port);
    let secure = format!("https://127.0.0.1:{}/town.osm", site.tls_port);
    for variables in cases {
        for url in [&plain, &secure] {
            same_as_curl(&site, &db, &[&first, &second], url, variables);
        }
    }
}

#[test]
fn each_redirect_is_routed_anew_and_only_the_proxy_gets_its_password() {
    let site = Site::new();
    let db = Db::new();
    let guarded = Proxy::start(&site, |head| (!head.contains(AUTHORIZATION)).then(|| response(407, "", b"")));
    let open = Proxy::start(&site, |head| head.contains("Proxy-Authorization").then(|| response(400, "", b"")));
    let with_password = format!("{CREDENTIALS}@127.0.0.1:{}", guarded.port);
    let direct = format!("http://localhost:{}/to/https://osm.invalid/town.osm", site.plain_port);
    let url = format!("http://osm.invalid/to/{direct}");
    let forwarded = vec![format!("GET {url}")];
    let tunnelled = vec!["CONNECT osm.invalid:443".to_owned()];

    // Some versions of curl hand the first proxy's password to the second, so it judges only the other order.
    let variables = [("http_proxy", &*with_password), ("https_proxy", &open.url()), ("no_proxy", "localhost")];
    site.import(&db, &url, &variables).succeeds();
    assert_eq!(guarded.take_requests(), forwarded);
    assert_eq!(open.take_requests(), tunnelled);
    let variables = [("https_proxy", &*with_password), ("http_proxy", &open.url()), ("no_proxy", "localhost")];
    let requests = same_as_curl(&site, &db, &[&guarded, &open], &url, &variables);
    assert_eq!(requests, [tunnelled, forwarded]);
    assert!(!site.headers.lock().unwrap().iter().any(|line| line.contains("authorization")));
}

#[test]
fn the_proxy_itself_may_be_behind_tls() {
    let site = Site::new();
    let db = Db::new();
    let proxy = Proxy::open(&site);
    let address = format!("https://127.0.0.1:{}/", site.behind_tls(proxy.port));
    for url in ["http://osm.invalid/town.osm", "https://osm.invalid/town.osm"] {
        same_as_curl(&site, &db, &[&proxy], url, &[("all_proxy", &address)]);
    }
    let url = "https://other.invalid/town.osm";
    site.import(&db, url, &[("all_proxy", &address)]).fails(1, "the certificate is not accepted");
}

#[test]
fn updates_go_through_an_upper_case_http_proxy() {
    let site = Site::new();
    let db = Db::new();
    db.import_opl(
        "n1 v1 t2024-01-01T00:00:00Z Tamenity=cafe x1 y1",
        "default",
        &["--updatable", "--state-dir", "state"],
    );
    let proxy = Proxy::start(&site, |head| (!head.contains(AUTHORIZATION)).then(|| response(407, "", b"")));
    let address = format!("http://{CREDENTIALS}@127.0.0.1:{}", proxy.port);
    let update = db.command(&["update", "--server", "http://reader:pass@osm.invalid:8080"]);
    site.run(update, &[("HTTP_PROXY", &address), ("ALL_PROXY", "socks5://127.0.0.1:0")]).succeeds();

    assert_eq!(db.rows("SELECT kind FROM pois ORDER BY 1"), ["bar", "cafe"]);
    let requests = proxy.take_requests();
    assert!(requests.contains(&"GET http://osm.invalid:8080/000/000/002.osc.gz".into()), "{requests:?}");
    for header in ["authorization: basic cmvhzgvyonbhc3m=", "host: osm.invalid:8080", "cache-control: max-age=0"] {
        let count = site.headers.lock().unwrap().iter().filter(|line| *line == header).count();
        assert_eq!(count, requests.len(), "{header}");
    }
}

#[test]
fn what_a_person_must_mend_is_named_at_once_and_without_the_password() {
    let site = Site::new();
    let db = Db::new();
    let open = Proxy::open(&site);
    let locked = Proxy::start(&site, |_| Some(response(407, "", b"")));
    let plain = &format!("http://127.0.0.1:{}/town.osm", site.plain_port);
    let secure = &format!("https://127.0.0.1:{}/town.osm", site.tls_port);
    let address = |scheme: &str, proxy: &Proxy| format!("{scheme}://{CREDENTIALS}@127.0.0.1:{}", proxy.port);
    let cases: [(&str, String, &str, usize); 7] = [
        (plain, address("socks5h", &open), "ALL_PROXY names a socks5h:// proxy", 0),
        (secure, address("ftp", &open), "ALL_PROXY names a ftp:// proxy", 0),
        (plain, CREDENTIALS.into(), "ALL_PROXY is not the address of a proxy", 0),
        (plain, address("http", &locked), "in ALL_PROXY answers 407 Proxy Authentication Required. Give its user", 1),
        (secure, address("http", &locked), "in ALL_PROXY answers 407 Proxy Authentication Required. Give its user", 1),
        ("https://osm.invalid:81/town.osm", address("http", &open), "in ALL_PROXY answers 403", 1),
        ("https://other.invalid/town.osm", address("http", &open), "the certificate is not accepted", 1),
    ];
    for (url, proxy, message, attempts) in cases {
        let failed = site.import(&db, url, &[("ALL_PROXY", &proxy)]).fails(1, message);
        assert!(!failed.stderr.contains("s3cret"), "{}", failed.stderr);
        assert_eq!(open.take_requests().len() + locked.take_requests().len(), attempts, "{message}");
    }
    assert!(site.headers.lock().unwrap().is_empty());
}

#[test]
fn a_proxy_that_fails_is_asked_again() {
    let site = Site::new();
    let db = Db::new();
    let faults: [(&str, &[u8]); 6] = [
        ("http", b""),
        ("http", b"HTTP/1.1 502 Bad Gateway\r\nContent-Length: 0\r\n\r\n"),
        ("https", b"HTTP/1.1 20"),
        ("https", b"no answer at all\r\n\r\n"),
        ("https", b"HTTP/1.1 403 Over quota\r\nRetry-After: 0\r\n\r\n"),
        ("https", b"HTTP/1.1 200 Closed during the handshake\r\n\r\n"),
    ];
    for (scheme, fault) in faults {
        let count = AtomicUsize::new(0);
        let proxy = Proxy::start(&site, move |_| (count.fetch_add(1, Ordering::SeqCst) == 0).then(|| fault.to_vec()));
        site.import(&db, &format!("{scheme}://osm.invalid/town.osm"), &[("all_proxy", &proxy.url())]).succeeds();
        assert_eq!(proxy.take_requests().len(), 2);
    }
}

#[test]
fn a_handshake_that_breaks_off_is_tried_again() {
    let site = Site::new();
    let db = Db::new();
    let tls_port = site.tls_port;
    let count = AtomicUsize::new(0);
    let port = listen(move |mut client| match count.fetch_add(1, Ordering::SeqCst) {
        // Closing with unread bytes resets the connection.
        0 => drop(client.read(&mut [0])),
        1 => {
            client.shutdown(Shutdown::Write).unwrap();
            let _ = client.read_to_end(&mut Vec::new());
        }
        _ => {
            client.set_read_timeout(Some(POLL)).unwrap();
            relay(&mut client, tls_port);
        }
    });
    site.import(&db, &format!("https://127.0.0.1:{port}/town.osm"), &[]).succeeds();
}
