//! Tells URLs from file names, and makes them safe to show.

/// Whether the name of an input is a web address.
pub fn is_url(name: &str) -> bool {
    name.starts_with("http://") || name.starts_with("https://")
}

/// A URL without the password or the token that it may hold.
pub fn redact(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
    let before_query = rest.split(['?', '#']).next().unwrap_or_default();
    let authority = before_query.split('/').next().unwrap_or_default();
    let host_start = authority.rfind('@').map_or(0, |at| at + 1);
    format!("{scheme}://{}", &before_query[host_start..])
}

/// The name of an input as it may be shown: a URL is redacted, and a path stays as it is.
pub fn redact_if_url(name: &str) -> String {
    if is_url(name) { redact(name) } else { name.into() }
}
