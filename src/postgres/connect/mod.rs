//! Connects as psql does.

mod conninfo;
mod defaults;
mod home;
mod socket;
mod tls;

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use postgres_openssl::MakeTlsConnector;
use tokio_postgres::config::{ChannelBinding, SslMode, SslNegotiation, TargetSessionAttrs};
use tokio_postgres::error::SqlState;
use tokio_postgres::{Config, NoTls};

pub use conninfo::parse as parse_conninfo;
pub use defaults::{libpq_names_a_database, names_a_database};

use super::Session;
use super::error::{DatabaseError, Unreachable, describe, has_code};
use super::session::{Transport, block_on};
use crate::run::{Stop, Stopped};
use conninfo::Parameters;

const SOCKET_FOLDERS: [&str; 2] = ["/var/run/postgresql", "/tmp"];
const DEFAULT_CONNECT_SECONDS: i64 = 20;

/// Where and as whom to connect.
pub struct Server {
    parameters: Parameters,
    addresses: Vec<Address>,
    /// The address that answered first. All connections of one job must reach the same server.
    chosen: Mutex<Option<usize>>,
    tls: OnceLock<MakeTlsConnector>,
}

impl Clone for Server {
    fn clone(&self) -> Server {
        let chosen = *self.chosen.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        Server {
            parameters: self.parameters.clone(),
            addresses: self.addresses.clone(),
            chosen: Mutex::new(chosen),
            tls: self.tls.clone(),
        }
    }
}

#[derive(Clone)]
struct Address {
    host: String,
    ip: Option<std::net::IpAddr>,
    port: u16,
}

impl Server {
    /// `text` is what `-d` takes. `overrides` win over it, and the environment fills in the rest.
    pub fn new(text: Option<&str>, overrides: &[(&str, String)]) -> Result<Server> {
        let text = text.map(str::to_owned).or_else(|| std::env::var("DATABASE_URL").ok()).unwrap_or_default();
        let mut parameters = if text.is_empty() { Parameters::new() } else { conninfo::parse(&text)? };
        parameters.extend(overrides.iter().map(|(key, value)| ((*key).to_owned(), value.clone())));
        Server::with_parameters(parameters)
    }

    /// The same for a string that has been [parsed](parse_conninfo).
    pub fn with_parameters(mut parameters: Parameters) -> Result<Server> {
        defaults::complete(&mut parameters)?;
        if !parameters.contains_key("user") {
            parameters.insert("user".into(), super::local::user_name()?);
        }
        let user = parameters["user"].clone();
        parameters.entry("dbname".into()).or_insert(user);
        Ok(Server { addresses: addresses(&parameters)?, parameters, chosen: Mutex::new(None), tls: OnceLock::new() })
    }

    /// The name of the database.
    pub fn database(&self) -> &str {
        &self.parameters["dbname"]
    }

    /// A connection string without the password.
    pub fn conninfo(&self) -> String {
        self.conninfo_with(&[])
    }

    /// A connection string for a command that people are to run, which must connect as safely as this one has.
    pub fn conninfo_to_reuse(&self) -> String {
        self.conninfo_with(&[
            "service",
            "passfile",
            "sslmode",
            "sslrootcert",
            "sslcert",
            "sslkey",
            "sslcertmode",
            "sslcrl",
            "sslcrldir",
            "ssl_min_protocol_version",
            "ssl_max_protocol_version",
            "channel_binding",
        ])
    }

    fn conninfo_with(&self, keys: &[&str]) -> String {
        let Address { host, port, .. } = self.address();
        let pairs = [
            ("host", host),
            ("port", &port.to_string()),
            ("user", &self.parameters["user"]),
            ("dbname", &self.parameters["dbname"]),
        ];
        let pair = |(key, value): (&str, &String)| match value.contains([' ', '\'', '\\']) {
            true => format!("{key}='{}'", value.replace('\\', "\\\\").replace('\'', "\\'")),
            false => format!("{key}={value}"),
        };
        let others = keys.iter().filter_map(|&key| Some((key, self.parameters.get(key)?)));
        pairs.into_iter().chain(others).map(pair).collect::<Vec<_>>().join(" ")
    }

    fn address(&self) -> &Address {
        &self.addresses[self.chosen().unwrap_or(0)]
    }

    fn chosen(&self) -> MutexGuard<'_, Option<usize>> {
        self.chosen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets the next connection try all hosts again, as another may have taken over.
    pub(super) fn forget_chosen_host(&self) {
        *self.chosen() = None;
    }

    /// Opens a connection whose queries are cancelled when `stop` is raised.
    pub fn connect(&self, stop: &Stop) -> Result<Session> {
        let chosen = *self.chosen();
        let mut failures = Vec::new();
        let mut is_refusal = true;
        for (index, address) in self.addresses.iter().enumerate() {
            if chosen.is_some_and(|chosen| chosen != index) {
                continue;
            }
            match self.connect_to(address, stop) {
                Ok(session) => {
                    *self.chosen() = Some(index);
                    return Ok(session);
                }
                Err(error) if error.is::<Stopped>() => return Err(error),
                Err(error) => {
                    // A wrong role or password, a missing database, or no right to connect to it.
                    is_refusal &= has_code(&error, &["28", "3D000", "42501"]);
                    failures.push(format!("at {address}: {error:#}"));
                }
            }
        }
        let message = format!("cannot connect to the database {:?} {}", self.database(), failures.join("\n  and "));
        Err(Unreachable { message, is_refusal }.into())
    }

    /// Replaces a connection that has ended while it was idle, as `idle_session_timeout` makes it.
    pub fn revive(&self, session: &mut Session) -> Result<()> {
        if !session.is_alive() {
            *session = self.connect(&session.stop().clone())?;
        }
        Ok(())
    }

    fn connect_to(&self, address: &Address, stop: &Stop) -> Result<Session> {
        let mut config = self.config(address)?;
        let host = if SOCKET_FOLDERS.contains(&address.host.as_str()) { "localhost" } else { &address.host };
        let wanted = [host, &address.port.to_string(), self.database(), &self.parameters["user"]];
        let password = self
            .parameters
            .get("password")
            .map_or_else(|| defaults::password(&self.parameters, wanted), |given| Ok(Some(given.clone())));
        if let Ok(Some(password)) = &password {
            config.password(password);
        }
        let seconds = self.number("connect_timeout")?.unwrap_or(DEFAULT_CONNECT_SECONDS);
        let patience = if seconds <= 0 { Duration::MAX } else { Duration::from_secs(seconds as u64) };
        let attempts = tls::attempts(&self.parameters)?;
        let mut first_error = None;
        for &mode in if address.is_socket() { &[SslMode::Disable] } else { attempts } {
            config.ssl_mode(mode);
            let tls = if mode == SslMode::Disable { None } else { Some(self.tls()?) };
            let connect = open(&config, address, tls, stop);
            match block_on(stop, async { tokio::time::timeout(patience, connect).await })? {
                Ok(Ok(session)) => return Ok(session),
                Ok(Err(error)) => drop(first_error.get_or_insert(error)),
                Err(_) => bail!("no answer within {seconds} s. Check the host, the port and the firewall"),
            }
        }
        let error = first_error.context("no way to connect")?;
        let remedy = match password {
            Err(ignored) => ignored,
            Ok(_) => self.remedy(&error),
        };
        Err(DatabaseError::new(format!("{}. {remedy}", describe(&error)), error.code().cloned()).into())
    }

    fn remedy(&self, error: &tokio_postgres::Error) -> String {
        let text = describe(error);
        match error.code() {
            Some(&SqlState::INVALID_CATALOG_NAME) => format!("Create it with: createdb {}", self.database()),
            _ if text.contains("password") => "Give the right one in PGPASSWORD or in ~/.pgpass".into(),
            Some(_) => "Check -d and the PG* variables".into(),
            None if text.contains("TLS") => "Check sslmode, sslrootcert and the server's certificate".into(),
            None => "Check that the server is running, and check -d and the PG* variables".into(),
        }
    }

    fn tls(&self) -> Result<&MakeTlsConnector> {
        if let Some(tls) = self.tls.get() {
            return Ok(tls);
        }
        let tls = tls::connector(&self.parameters)?;
        Ok(self.tls.get_or_init(|| tls))
    }

    fn config(&self, address: &Address) -> Result<Config> {
        let text = |key: &str| self.parameters.get(key).map(String::as_str);
        let seconds = |key, default| {
            Ok::<_, anyhow::Error>(Duration::from_secs(self.number(key)?.filter(|&n| n > 0).unwrap_or(default)))
        };
        let mut config = Config::new();
        config.host(&address.host).port(address.port).user(&self.parameters["user"]).dbname(self.database());
        config.application_name(text("application_name").or(text("fallback_application_name")).unwrap_or("osmgres"));
        // An index build is silent for hours, and a dead peer should not take that long to notice.
        config.keepalives(text("keepalives") != Some("0")).keepalives_idle(seconds("keepalives_idle", 30)?);
        config.keepalives_interval(seconds("keepalives_interval", 10)?);
        config.keepalives_retries(self.number("keepalives_count")?.unwrap_or(6));
        if let Some(milliseconds) = self.number("tcp_user_timeout")? {
            config.tcp_user_timeout(Duration::from_millis(milliseconds));
        }
        if let Some(ip) = address.ip {
            config.hostaddr(ip);
        }
        if let Some(options) = text("options") {
            config.options(options);
        }
        config.channel_binding(match text("channel_binding") {
            Some("disable") => ChannelBinding::Disable,
            Some("prefer") | None => ChannelBinding::Prefer,
            Some("require") => ChannelBinding::Require,
            Some(_) => bail!("channel_binding must be disable, prefer or require"),
        });
        config.target_session_attrs(match text("target_session_attrs") {
            Some("any" | "prefer-standby") | None => TargetSessionAttrs::Any,
            Some("read-write" | "primary") => TargetSessionAttrs::ReadWrite,
            Some("read-only" | "standby") => TargetSessionAttrs::ReadOnly,
            Some(_) => {
                bail!("target_session_attrs must be any, read-write, read-only, primary, standby or prefer-standby")
            }
        });
        if text("sslnegotiation") == Some("direct") {
            config.ssl_negotiation(SslNegotiation::Direct);
        }
        Ok(config)
    }

    fn number<T: FromStr>(&self, key: &str) -> Result<Option<T>> {
        self.parameters
            .get(key)
            .map(|text| text.parse().ok().with_context(|| format!("{key} must be a whole number")))
            .transpose()
    }
}

async fn open(
    config: &Config,
    address: &Address,
    tls: Option<&MakeTlsConnector>,
    stop: &Stop,
) -> Result<Session, tokio_postgres::Error> {
    if let Some(tls) = tls {
        return Ok(Session::new(config.connect(tls.clone()).await?, Transport::Tls(tls.clone()), stop));
    }
    // Only on a socket of its own does the driver check target_session_attrs, and say why it cannot connect.
    if address.is_socket()
        && config.get_target_session_attrs() == TargetSessionAttrs::Any
        && let Some(stream) = socket::open(&address.socket_path()).await
    {
        let transport = Transport::OwnSocket(address.socket_path());
        return Ok(Session::new(config.connect_raw(stream, NoTls).await?, transport, stop));
    }
    Ok(Session::new(config.connect(NoTls).await?, Transport::Plain, stop))
}

fn addresses(parameters: &Parameters) -> Result<Vec<Address>> {
    let [hosts, ips, ports] = ["host", "hostaddr", "port"]
        .map(|key| parameters.get(key).map_or("", String::as_str).split(',').collect::<Vec<_>>());
    let address = |index: usize| {
        let item =
            |list: &[&'_ str]| list.get(index).map(|item| item.trim().to_owned()).filter(|item| !item.is_empty());
        let port =
            if ports.len() == 1 { Some(ports[0].to_owned()).filter(|port| !port.is_empty()) } else { item(&ports) };
        let port = port.map_or(Ok(5432), |port| port.parse().ok().context("the port must be a number up to 65535"))?;
        let ip = item(&ips).map(|ip| ip.parse().ok().context("hostaddr must be an IP address")).transpose()?;
        let listens = |folder: &&str| socket_path(folder, port).exists();
        let socket = || SOCKET_FOLDERS.into_iter().find(listens).unwrap_or(SOCKET_FOLDERS[0]).to_owned();
        Ok(Address { host: item(&hosts).or(item(&ips)).unwrap_or_else(socket), ip, port })
    };
    (0..hosts.len().max(ips.len())).map(address).collect()
}

fn socket_path(folder: &str, port: u16) -> PathBuf {
    Path::new(folder).join(format!(".s.PGSQL.{port}"))
}

impl Address {
    fn is_socket(&self) -> bool {
        self.ip.is_none() && self.host.starts_with('/')
    }

    fn socket_path(&self) -> PathBuf {
        socket_path(&self.host, self.port)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Address { host, port, .. } = self;
        if self.is_socket() { self.socket_path().display().fmt(f) } else { write!(f, "{host} port {port}") }
    }
}
