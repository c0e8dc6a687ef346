//! Opens ureq's connections: to the server, to a proxy that forwards http://, or through a tunnel for https://.
//!
//! ureq's own proxy code asks for a tunnel even to port 80, which proxies commonly deny. The choice is
//! made for each connection, so a redirect gets its own, and a proxy's password goes only to that proxy.

use std::fmt;
use std::io::Write;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use ureq::config::{Config, ConfigBuilder};
use ureq::http::{Response, Uri};
use ureq::typestate::AgentScope;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, DefaultConnector, NativeTlsConnector, NextTimeout, Transport,
};

use super::failure::{self, Transient};
use super::proxy::{Proxies, Proxy};

/// How we introduce ourselves to servers and proxies.
pub const USER_AGENT: &str = concat!("osmgres/", env!("CARGO_PKG_VERSION"));

/// An answer to CONNECT with more headers than this is not from a proxy.
const MAX_HEADERS: usize = 100;

/// An agent that goes through these proxies.
pub fn agent(config: ConfigBuilder<AgentScope>, proxies: Arc<Proxies>) -> ureq::Agent {
    let router = Router { proxies, direct: DefaultConnector::new(), tls: NativeTlsConnector::default() };
    ureq::Agent::with_parts(config.proxy(None).build(), router, NoLookUp)
}

/// Leaves names to [`Router`], as behind a proxy only the proxy may be able to resolve the server's.
#[derive(Debug)]
struct NoLookUp;

impl Resolver for NoLookUp {
    fn resolve(&self, _: &Uri, _: &Config, _: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        Ok(self.empty())
    }
}

struct Router {
    proxies: Arc<Proxies>,
    direct: DefaultConnector,
    tls: NativeTlsConnector,
}

impl Connector for Router {
    type Out = Box<dyn Transport>;

    fn connect(&self, details: &ConnectionDetails, _: Option<()>) -> Result<Option<Self::Out>, ureq::Error> {
        self.route(details).map(Some).map_err(failure::through_ureq)
    }
}

impl Router {
    fn route(&self, details: &ConnectionDetails) -> Result<Box<dyn Transport>> {
        let Some(proxy) = self.proxies.choose(details.uri)? else {
            return self.open(details.uri, details).map_err(failure::classify);
        };
        let opened = self.open(&proxy.address, details).map_err(failure::classify);
        let mut connection = opened.with_context(|| format!("cannot reach {proxy}"))?;
        if !details.needs_tls() {
            return Ok(Proxied { connection, forwarding: Some(Forwarding::new(details.uri, &proxy)) }.boxed());
        }
        request_tunnel(&mut *connection, &proxy, details)?;
        let tunnel = Proxied { connection, forwarding: None };
        let secured = self.tls.connect(details, Some(tunnel)).map_err(failure::classify)?;
        Ok(secured.context("the tunnel was lost")?.boxed())
    }

    /// Connects to the host of a URL, with TLS if it is https://.
    fn open(&self, uri: &Uri, details: &ConnectionDetails) -> Result<Box<dyn Transport>, ureq::Error> {
        let details = ConnectionDetails {
            uri,
            addrs: DefaultResolver::default().resolve(uri, details.config, details.timeout)?,
            current_time: details.current_time.clone(),
            run_connector: details.run_connector.clone(),
            register_shutdown: details.register_shutdown.clone(),
            ..*details
        };
        self.direct.connect(&details, None)?.ok_or(ureq::Error::ConnectionFailed)
    }
}

fn request_tunnel(connection: &mut dyn Transport, proxy: &Proxy, details: &ConnectionDetails) -> Result<()> {
    let host = details.uri.host().unwrap_or_default();
    let port = details.uri.port_u16().unwrap_or(443);
    let request = format!(
        "CONNECT {host}:{port} HTTP/1.1\r\nHost: {host}:{port}\r\nUser-Agent: {USER_AGENT}\r\n{}\r\n",
        proxy.authorization_line()
    );
    let sent = send(connection, request.as_bytes(), details.timeout).map_err(anyhow::Error::from);
    let response = sent
        .and_then(|()| receive_head(connection, details.timeout))
        .map_err(|error| Transient::new(format!("{proxy} opens no tunnel: {error}")))?;
    let status = response.status();
    if status.is_success() {
        return Ok(());
    }
    match failure::transient_failure(&response, &format!("{proxy} answers {status}")) {
        Some(failure) => Err(failure.into()),
        None => Err(proxy.refusal(status)),
    }
}

fn send(connection: &mut dyn Transport, mut bytes: &[u8], timeout: NextTimeout) -> Result<(), ureq::Error> {
    while !bytes.is_empty() {
        let length = connection.buffers().output().write(bytes)?;
        connection.transmit_output(length, timeout)?;
        bytes = &bytes[length..];
    }
    Ok(())
}

/// Reads an answer up to its empty line.
fn receive_head(connection: &mut dyn Transport, timeout: NextTimeout) -> Result<Response<()>> {
    loop {
        if !connection.await_input(timeout)? {
            bail!("the connection was closed");
        }
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut head = httparse::Response::new(&mut headers);
        if let httparse::Status::Complete(length) = head.parse(connection.buffers().input())? {
            let mut response = Response::builder().status(head.code.unwrap_or_default());
            for header in head.headers.iter() {
                response = response.header(header.name, header.value);
            }
            connection.buffers().input_consume(length);
            return Ok(response.body(())?);
        }
    }
}

/// What turns a request to a server into one that a proxy forwards. ureq keeps a connection to one server.
struct Forwarding {
    /// The start of the server's URLs, without a password.
    origin: String,
    headers: String,
}

impl Forwarding {
    fn new(url: &Uri, proxy: &Proxy) -> Forwarding {
        let host = url.host().unwrap_or_default();
        let origin = match url.port_u16() {
            Some(port) => format!("http://{host}:{port}"),
            None => format!("http://{host}"),
        };
        // A cache must ask the server first, or it would serve yesterday's state.txt.
        let headers = format!("Cache-Control: max-age=0\r\n{}", proxy.authorization_line());
        Forwarding { origin, headers }
    }

    /// Returns `None` if the bytes are not the start of a request. ureq writes whole lines.
    fn rewrite(&self, bytes: &[u8]) -> Option<Vec<u8>> {
        let from_path = bytes.strip_prefix(b"GET ")?;
        let (rest_of_line, headers) = from_path.split_at(memchr::memchr(b'\n', from_path)? + 1);
        Some([b"GET ", self.origin.as_bytes(), rest_of_line, self.headers.as_bytes(), headers].concat())
    }
}

/// A connection to a proxy. It does not count as TLS even if it is, as that ends at the proxy.
struct Proxied {
    connection: Box<dyn Transport>,
    /// `None` for a tunnel.
    forwarding: Option<Forwarding>,
}

impl Transport for Proxied {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.connection.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        let bytes = &self.connection.buffers().output()[..amount];
        match self.forwarding.as_ref().and_then(|forwarding| forwarding.rewrite(bytes)) {
            Some(request) => send(&mut *self.connection, &request, timeout),
            None => self.connection.transmit_output(amount, timeout),
        }
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        self.connection.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.connection.is_open()
    }
}

// ureq wants `Debug`, and derived ones would show passwords.
impl fmt::Debug for Router {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Router")
    }
}

impl fmt::Debug for Proxied {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Proxied")
    }
}
