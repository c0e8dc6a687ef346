//! Which proxy the environment names for a URL. The rules are curl's.

use std::fmt;

use anyhow::{Result, anyhow, bail};
use percent_encoding::percent_decode_str;
use ureq::http::uri::Authority;
use ureq::http::{StatusCode, Uri};

use super::no_proxy;

/// The proxy variables that are set.
pub struct Proxies {
    http: Option<Variable>,
    https: Option<Variable>,
    exceptions: Option<Variable>,
}

/// It has no `Debug`, as its value may hold a password.
struct Variable {
    name: &'static str,
    value: String,
}

/// An HTTP proxy, which is reached with or without TLS.
pub struct Proxy {
    /// Its scheme, host and port.
    pub address: Uri,
    /// The value of the header `Proxy-Authorization`.
    authorization: Option<String>,
    variable: &'static str,
}

impl Proxies {
    /// Reads the variables. A bad value is an error only once a request needs it.
    pub fn from_environment() -> Proxies {
        // A web server hands the `Proxy` header of a request to a CGI program as HTTP_PROXY.
        let is_cgi = std::env::var_os("REQUEST_METHOD").is_some();
        let http = match is_cgi {
            true => first_set(&["http_proxy", "all_proxy", "ALL_PROXY"]),
            false => first_set(&["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"]),
        };
        let https = first_set(&["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]);
        Proxies { http, https, exceptions: first_set(&["no_proxy", "NO_PROXY"]) }
    }

    /// The proxy for a URL, or `None` if the request goes straight to the server.
    pub fn choose(&self, url: &Uri) -> Result<Option<Proxy>> {
        let host = url.host().unwrap_or_default();
        if self.exceptions.as_ref().is_some_and(|list| no_proxy::matches(&list.value, host)) {
            return Ok(None);
        }
        let variable = if url.scheme_str() == Some("https") { &self.https } else { &self.http };
        variable.as_ref().map(Proxy::parse).transpose()
    }
}

/// An empty variable counts as not set.
fn first_set(names: &[&'static str]) -> Option<Variable> {
    names.iter().find_map(|&name| {
        let value = std::env::var_os(name)?.to_string_lossy().trim().to_owned();
        (!value.is_empty()).then_some(Variable { name, value })
    })
}

impl Proxy {
    /// Reads `[SCHEME://][USER[:PASSWORD]@]HOST[:PORT][/]`. No error quotes the value.
    fn parse(variable: &Variable) -> Result<Proxy> {
        let name = variable.name;
        let (scheme, rest) = match variable.value.split_once("://") {
            Some((scheme, rest)) if scheme.chars().all(|letter| letter.is_ascii_alphanumeric()) => (scheme, rest),
            _ => ("http", variable.value.as_str()),
        };
        let scheme = scheme.to_ascii_lowercase();
        let default_port = match scheme.as_str() {
            "http" => 1080,
            "https" => 443,
            _ => bail!(
                "{name} names a {scheme}:// proxy, which osmgres cannot use. \
                 Name an http:// or https:// proxy, or list the server in no_proxy"
            ),
        };
        let (credentials, location) = match rest.rsplit_once('@') {
            Some((credentials, location)) => (Some(credentials), location),
            None => (None, rest),
        };
        let Some(address) = parse_address(&scheme, location, default_port) else {
            bail!("{name} is not the address of a proxy. Write it as http://HOST:PORT");
        };
        Ok(Proxy { address, authorization: credentials.map(basic_authorization), variable: name })
    }

    /// The line that proves who we are to the proxy, or nothing.
    pub fn authorization_line(&self) -> String {
        match &self.authorization {
            Some(authorization) => format!("Proxy-Authorization: {authorization}\r\n"),
            None => String::new(),
        }
    }

    /// The error for an answer of the proxy's that will be the same next time.
    pub fn refusal(&self, status: StatusCode) -> anyhow::Error {
        let remedy = match status {
            StatusCode::PROXY_AUTHENTICATION_REQUIRED => {
                "Give its user and password there, as in http://USER:PASSWORD@HOST:PORT"
            }
            _ => "Have it allow the server, or list the server in no_proxy",
        };
        anyhow!("{self} answers {status}. {remedy}")
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let authority = self.address.authority().map_or("", Authority::as_str);
        write!(f, "the proxy {authority} in {}", self.variable)
    }
}

fn parse_address(scheme: &str, location: &str, default_port: u16) -> Option<Uri> {
    let authority: Authority = location.split('/').next()?.parse().ok()?;
    let host = authority.host();
    if host.is_empty() {
        return None;
    }
    let port = match authority.as_str().strip_prefix(host)? {
        "" | ":" => default_port,
        port => port.strip_prefix(':')?.parse().ok()?,
    };
    format!("{scheme}://{host}:{port}").parse().ok()
}

fn basic_authorization(credentials: &str) -> String {
    let mut decoded: Vec<u8> = percent_decode_str(credentials).collect();
    if !credentials.contains(':') {
        decoded.push(b':');
    }
    format!("Basic {}", openssl::base64::encode_block(&decoded))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(value: &str) -> Option<String> {
        let proxy = Proxy::parse(&Variable { name: "http_proxy", value: value.into() });
        proxy.ok().map(|proxy| proxy.address.to_string())
    }

    #[test]
    fn the_scheme_and_the_port_have_curls_defaults() {
        assert_eq!(address("proxy.invalid").unwrap(), "http://proxy.invalid:1080/");
        assert_eq!(address("HTTPS://me:pass@proxy.invalid/").unwrap(), "https://proxy.invalid:443/");
        assert_eq!(address("[::1]:3128").unwrap(), "http://[::1]:3128/");
        for bad in ["http://", ":3128", "me:pass", "me@", "proxy.invalid:65536", "a b", "[::1", "://"] {
            assert_eq!(address(bad), None, "{bad}");
        }
    }
}
