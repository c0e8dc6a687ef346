//! Every connection parameter of libpq 18, and what osmgres does with it.

use anyhow::{Result, bail};
use itertools::Itertools;

use crate::postgres::connect::conninfo::Parameters;

/// A connection parameter.
pub struct Keyword {
    pub name: &'static str,
    /// The environment variable that stands in for it.
    pub variable: Option<&'static str>,
    /// Whether setting the variable means that a server of the user's is wanted, and not the local one.
    pub names_a_database: bool,
    /// The only values that osmgres can honour. `None` allows any.
    values: Option<&'static [&'static str]>,
}

const fn keyword(name: &'static str) -> Keyword {
    Keyword { name, variable: None, names_a_database: false, values: None }
}

impl Keyword {
    /// With a variable that says which server is meant.
    const fn chosen_by(self, variable: &'static str) -> Keyword {
        Keyword { variable: Some(variable), names_a_database: true, ..self }
    }

    /// With a variable that people set once, for all servers.
    const fn tuned_by(self, variable: &'static str) -> Keyword {
        Keyword { variable: Some(variable), ..self }
    }

    const fn only(self, values: &'static [&'static str]) -> Keyword {
        Keyword { values: Some(values), ..self }
    }

    const fn refused(self) -> Keyword {
        self.only(&[])
    }
}

/// All but `requiressl`, which is read as an `sslmode`.
pub const KEYWORDS: &[Keyword] = &[
    keyword("host").chosen_by("PGHOST"),
    keyword("hostaddr").chosen_by("PGHOSTADDR"),
    keyword("port").chosen_by("PGPORT"),
    keyword("dbname").chosen_by("PGDATABASE"),
    keyword("user").chosen_by("PGUSER"),
    keyword("password").chosen_by("PGPASSWORD"),
    keyword("passfile").chosen_by("PGPASSFILE"),
    keyword("service").chosen_by("PGSERVICE"),
    keyword("options").chosen_by("PGOPTIONS"),
    keyword("application_name").chosen_by("PGAPPNAME"),
    keyword("fallback_application_name"),
    keyword("connect_timeout").chosen_by("PGCONNECT_TIMEOUT"),
    keyword("target_session_attrs").chosen_by("PGTARGETSESSIONATTRS"),
    keyword("channel_binding").chosen_by("PGCHANNELBINDING"),
    keyword("sslmode").chosen_by("PGSSLMODE"),
    keyword("sslnegotiation").chosen_by("PGSSLNEGOTIATION").only(&["postgres", "direct"]),
    keyword("sslrootcert").chosen_by("PGSSLROOTCERT"),
    keyword("sslcert").chosen_by("PGSSLCERT"),
    keyword("sslkey").chosen_by("PGSSLKEY"),
    keyword("sslpassword"),
    keyword("sslcrl").chosen_by("PGSSLCRL"),
    keyword("sslcrldir").tuned_by("PGSSLCRLDIR"),
    keyword("sslsni").chosen_by("PGSSLSNI"),
    keyword("ssl_min_protocol_version").tuned_by("PGSSLMINPROTOCOLVERSION"),
    keyword("ssl_max_protocol_version").tuned_by("PGSSLMAXPROTOCOLVERSION"),
    keyword("keepalives"),
    keyword("keepalives_idle"),
    keyword("keepalives_interval"),
    keyword("keepalives_count"),
    keyword("tcp_user_timeout"),
    // These make no difference: text is always UTF-8, and there is no compression.
    keyword("client_encoding").chosen_by("PGCLIENTENCODING"),
    keyword("sslcompression").tuned_by("PGSSLCOMPRESSION"),
    // These count only if the server asks for GSSAPI or OAuth, and then connecting fails.
    keyword("krbsrvname").tuned_by("PGKRBSRVNAME"),
    keyword("gsslib").tuned_by("PGGSSLIB"),
    keyword("gssdelegation").tuned_by("PGGSSDELEGATION"),
    keyword("oauth_issuer"),
    keyword("oauth_client_id"),
    keyword("oauth_client_secret"),
    keyword("oauth_scope"),
    // osmgres speaks version 3.0.
    keyword("min_protocol_version").tuned_by("PGMINPROTOCOLVERSION").only(&["3.0"]),
    keyword("max_protocol_version").tuned_by("PGMAXPROTOCOLVERSION").only(&["3.0", "3.2", "latest"]),
    // To ignore any other value of these would be unsafe or misleading.
    keyword("gssencmode").chosen_by("PGGSSENCMODE").only(&["disable", "prefer"]),
    keyword("sslcertmode").tuned_by("PGSSLCERTMODE").only(&["disable", "allow"]),
    keyword("load_balance_hosts").tuned_by("PGLOADBALANCEHOSTS").only(&["disable"]),
    keyword("replication").only(&["0", "false", "off", "no"]),
    keyword("require_auth").tuned_by("PGREQUIREAUTH").refused(),
    keyword("requirepeer").tuned_by("PGREQUIREPEER").refused(),
    keyword("scram_client_key").refused(),
    keyword("scram_server_key").refused(),
    keyword("sslkeylogfile").refused(),
];

/// Refuses an unknown parameter, and one that osmgres cannot honour. No message repeats a value.
pub fn check(parameters: &Parameters) -> Result<()> {
    for (key, value) in parameters {
        let Some(keyword) = KEYWORDS.iter().find(|keyword| keyword.name == key) else {
            // An unknown key may be a piece of a password, so only the known one is named.
            let names = KEYWORDS.iter().map(|keyword| keyword.name);
            let nearest = names.min_by_key(|name| strsim::levenshtein(key, name)).unwrap_or("host");
            bail!("the connection string has an unknown parameter. The nearest is {nearest}");
        };
        let Some(values) = keyword.values else { continue };
        let name = match keyword.variable {
            Some(variable) => format!("{key} ({variable})"),
            None => key.clone(),
        };
        if values.is_empty() {
            bail!("osmgres cannot honour the connection parameter {name}. Leave it out");
        }
        if !values.contains(&value.as_str()) {
            bail!(
                "osmgres cannot honour this value of the connection parameter {name}. Leave it out, or set it to {}",
                values.iter().join(" or ")
            );
        }
    }
    Ok(())
}
