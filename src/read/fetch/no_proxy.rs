//! The list in `no_proxy`: hosts that are reached without a proxy.

use std::net::IpAddr;

use wildmatch::WildMatch;

/// Tells whether a URL's host is on the list. A name is never resolved to compare it with an address.
pub fn matches(list: &str, host: &str) -> bool {
    let host = without_brackets(host).trim_end_matches('.').to_ascii_lowercase();
    let list = list.to_ascii_lowercase();
    let mut entries = list.split([',', ' ', '\t']).filter(|entry| !entry.is_empty());
    entries.any(|entry| {
        // curl knows only a lone `*`, but lists such as `*.example.com` are common, and have one meaning.
        if entry.contains('*') {
            return WildMatch::new(entry).matches(&host);
        }
        match host.parse() {
            Ok(address) => is_in_network(address, entry),
            Err(_) => is_in_domain(&host, entry),
        }
    })
}

fn without_brackets(host: &str) -> &str {
    host.trim_start_matches('[').trim_end_matches(']')
}

fn is_in_domain(host: &str, entry: &str) -> bool {
    let domain = entry.trim_matches('.');
    host.strip_suffix(domain).is_some_and(|start| start.is_empty() || start.ends_with('.'))
}

/// The entry is an address, with or without `/BITS`.
fn is_in_network(address: IpAddr, entry: &str) -> bool {
    let width = if address.is_ipv4() { 32 } else { 128 };
    let (network, wanted_bits) = match entry.split_once('/') {
        Some((network, bits)) => (network, bits.parse::<u32>()),
        None => (entry, Ok(width)),
    };
    let equal_bits = match (address, without_brackets(network).parse()) {
        (IpAddr::V4(address), Ok(IpAddr::V4(network))) => (address.to_bits() ^ network.to_bits()).leading_zeros(),
        (IpAddr::V6(address), Ok(IpAddr::V6(network))) => (address.to_bits() ^ network.to_bits()).leading_zeros(),
        _ => return false,
    };
    wanted_bits.is_ok_and(|wanted_bits| wanted_bits <= equal_bits)
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::net::TcpListener;
    use std::process::Command;

    use super::matches;

    /// One listener stands for the proxy and for every host, so curl looks up no name.
    fn curl_goes_directly(list: &str, host: &str) -> bool {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let mut curl = Command::new("curl");
        curl.env_clear().env("http_proxy", address.to_string()).env("no_proxy", list);
        curl.args(["--disable", "--silent", "--globoff", "--connect-to", &format!("::{address}")]);
        let mut curl = curl.arg(format!("http://{host}/")).spawn().unwrap();
        let mut request = String::new();
        BufReader::new(listener.accept().unwrap().0).read_line(&mut request).unwrap();
        curl.wait().unwrap();
        request.starts_with("GET / ")
    }

    #[test]
    fn agrees_with_curl() {
        let names = ["osm.invalid", "a.b.OSM.invalid", "osm.invalid.", "notosm.invalid", "osm.invalid.b.invalid"];
        let name_lists = ["*", "osm.invalid", ".osm.invalid", "Osm.Invalid.", "b.invalid , ,osm.invalid", "osm", "."];
        let addresses = ["127.0.0.1", "127.0.0.10", "127.0.1.1", "[::1]"];
        let address_lists = ["127.0.0.1", "127.0.0.0/29", "127.9.9.9/8", "127.0.0.1/33", "0.1", "::1", "localhost"];
        let cases = itertools::iproduct!(name_lists, names).chain(itertools::iproduct!(address_lists, addresses));
        for (list, host) in cases {
            assert_eq!(matches(list, host), curl_goes_directly(list, host), "{host} in {list}");
        }
    }

    /// Older versions of curl do not, although its manual says so.
    #[test]
    fn takes_ipv6_networks() {
        assert!(matches("2001:db8::/33", "[2001:db8:7fff::1]"));
        assert!(!matches("2001:db8::/33", "[2001:db8:8000::1]"));
        assert!(!matches("::/0", "127.0.0.1"));
    }

    #[test]
    fn takes_wildcards_too() {
        assert!(matches("*.osm.invalid", "a.osm.invalid"));
        assert!(matches("localhost,*", "osm.invalid"));
        assert!(matches("127.0.*", "127.0.0.1"));
        assert!(!matches("*.osm.invalid", "notosm.invalid"));
    }
}
