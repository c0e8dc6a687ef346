//! Connection strings, in libpq's three forms: a name, `key=value` pairs, and a URL.
//!
//! No message here repeats any part of the string, as a mistake can put the password anywhere.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};

/// libpq's keywords, with their values.
pub type Parameters = BTreeMap<String, String>;

/// Reads a URL, a list of `keyword=value`, or a database's name.
pub fn parse(text: &str) -> Result<Parameters> {
    match ["postgresql://", "postgres://"].iter().find_map(|scheme| text.strip_prefix(scheme)) {
        Some(rest) => url(rest).context("the database URL is malformed"),
        None if text.split('=').next().is_some_and(|start| start.contains(":/")) => {
            bail!("a database URL starts with postgresql://")
        }
        None if text.contains('=') => pairs(text).context("the connection string is malformed"),
        None => Ok([("dbname".to_owned(), text.to_owned())].into()),
    }
}

/// Turns the old `requiressl` into the `sslmode` that it stands for. Other parameters stay as they are.
pub fn modernise(key: String, value: String) -> (String, String) {
    if key != "requiressl" {
        return (key, value);
    }
    let mode = if value.starts_with('1') { "require" } else { "prefer" };
    ("sslmode".to_owned(), mode.to_owned())
}

fn pairs(mut text: &str) -> Result<Parameters> {
    let mut parameters = Parameters::new();
    while !text.trim().is_empty() {
        let (key, rest) = text
            .split_once('=')
            .filter(|(key, _)| !key.trim().contains(char::is_whitespace))
            .context("it must consist of key=value pairs. Put a value that has spaces between single quotes")?;
        let rest = rest.trim_start();
        let is_quoted = rest.starts_with('\'');
        let mut characters = rest[usize::from(is_quoted)..].chars();
        let mut value = String::new();
        loop {
            match characters.next() {
                Some('\\') => value.extend(characters.next()),
                Some('\'') if is_quoted => break,
                None if is_quoted => bail!("a quote is not closed"),
                Some(character) if is_quoted || !character.is_whitespace() => value.push(character),
                _ => break,
            }
        }
        let (key, value) = modernise(key.trim().to_owned(), value);
        parameters.insert(key, value);
        text = characters.as_str();
    }
    Ok(parameters)
}

/// `[user[:password]@][host[:port],...][/dbname][?key=value&...]`
fn url(text: &str) -> Result<Parameters> {
    let mut parameters = Parameters::new();
    let mut set = |key: &str, value: &str| -> Result<()> {
        let value = percent_encoding::percent_decode_str(value).decode_utf8().ok().context("it is not UTF-8")?;
        if !value.trim_matches(',').is_empty() {
            let key = percent_encoding::percent_decode_str(key).decode_utf8_lossy();
            let (key, value) = modernise(key.into(), value.into());
            parameters.insert(key, value);
        }
        Ok(())
    };
    let before_path = &text[..text.find('/').unwrap_or(text.len())];
    let first_at =
        before_path.find('@').filter(|&at| !before_path[..at].contains('?') || !before_path[..at].contains('='));
    let authority_end = |at: usize| at + before_path[at..].find('?').unwrap_or(before_path.len() - at);
    let (credentials, text) = match first_at.and_then(|at| before_path[..authority_end(at)].rfind('@')) {
        Some(at) => (&text[..at], &text[at + 1..]),
        None => ("", text),
    };
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (text, query) = text.split_once('?').unwrap_or((text, ""));
    let (authority, dbname) = text.split_once('/').unwrap_or((text, ""));
    ensure!(!dbname.contains('@'), "write a / in a password as %2F, and an @ in a database's name as %40");

    let (hosts, ports): (Vec<_>, Vec<_>) = authority
        .split(',')
        .map(|address| match address.strip_prefix('[').and_then(|address| address.split_once(']')) {
            Some((ipv6, port)) => (ipv6, port.trim_start_matches(':')),
            None => address.split_once(':').unwrap_or((address, "")),
        })
        .unzip();
    let hosts = hosts.join(",");
    let ports = ports.join(",");
    for (key, value) in [("user", user), ("password", password), ("host", &hosts), ("port", &ports), ("dbname", dbname)]
    {
        set(key, value)?;
    }
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        match pair.split_once('=').context("a parameter has no value")? {
            ("ssl", "true") => set("sslmode", "require")?,
            (key, value) => set(key, value)?,
        }
    }
    Ok(parameters)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flat(text: &str) -> String {
        parse(text).unwrap().iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn reads_all_three_forms() {
        assert_eq!(flat("gis"), "dbname=gis");
        assert_eq!(flat(r"host = h password='a \'b\\' user=x\ y"), r"host=h|password=a 'b\|user=x y");
        assert_eq!(flat("postgresql://"), "");
        assert_eq!(
            flat("postgres://u:p%2F@ss@[::1]:5,b/d?ssl=true"),
            "dbname=d|host=::1,b|password=p/@ss|port=5,|sslmode=require|user=u"
        );
        assert_eq!(flat("postgresql:///d?host=/run/pg&us%65r=a@b"), "dbname=d|host=/run/pg|user=a@b");
        assert_eq!(flat("postgresql://%2Frun%2Fpg?user=a@b"), "host=/run/pg|user=a@b");
    }

    #[test]
    fn errors_do_not_repeat_the_password() {
        for text in ["password=very secret host=h", "password='secret", "postgres://u:se/secret@h/d", "pg://u:secret@h"]
        {
            assert!(!format!("{:#}", parse(text).unwrap_err()).contains("secret"), "{text}");
        }
    }
}
