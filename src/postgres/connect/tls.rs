//! TLS as libpq does it. OpenSSL accepts the self-signed and older certificates that servers have.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use openssl::pkey::PKey;
use openssl::ssl::{SslConnector, SslConnectorBuilder, SslFiletype, SslMethod, SslVerifyMode};
use openssl::x509::store::{X509Lookup, X509StoreBuilder};
use openssl::x509::verify::X509VerifyFlags;
use postgres_openssl::MakeTlsConnector;
use tokio_postgres::config::SslMode;

use super::conninfo::Parameters;
use super::defaults::in_home;

fn mode(parameters: &Parameters) -> &str {
    let trusts_system = parameters.get("sslrootcert").is_some_and(|roots| roots == "system");
    parameters.get("sslmode").map_or(if trusts_system { "verify-full" } else { "prefer" }, String::as_str)
}

/// The ways to try a TCP connection, in order.
pub fn attempts(parameters: &Parameters) -> Result<&'static [SslMode]> {
    Ok(match mode(parameters) {
        "disable" => &[SslMode::Disable],
        "allow" => &[SslMode::Disable, SslMode::Prefer],
        "prefer" => &[SslMode::Prefer, SslMode::Disable],
        "require" | "verify-ca" | "verify-full" => &[SslMode::Require],
        _ => bail!("sslmode must be disable, allow, prefer, require, verify-ca or verify-full"),
    })
}

pub fn connector(parameters: &Parameters) -> Result<MakeTlsConnector> {
    let mode = mode(parameters);
    let file = |key: &str, default: &str| parameters.get(key).map_or_else(|| in_home(default), PathBuf::from);
    let mut builder = SslConnector::builder(SslMethod::tls_client())?;
    postgres_openssl::set_postgresql_alpn(&mut builder)?;

    let roots = file("sslrootcert", ".postgresql/root.crt");
    if roots.as_os_str() == "system" {
        anyhow::ensure!(mode == "verify-full", "sslrootcert=system needs sslmode=verify-full");
    } else if roots.exists() {
        builder.set_cert_store(X509StoreBuilder::new()?.build());
        builder.set_ca_file(&roots).with_context(|| format!("cannot read the root certificate {}", roots.display()))?;
        let revoked = file("sslcrl", ".postgresql/root.crl");
        if revoked.exists() {
            let store = builder.cert_store_mut();
            store.add_lookup(X509Lookup::file())?.load_crl_file(&revoked, SslFiletype::PEM)?;
            store.set_flags(X509VerifyFlags::CRL_CHECK | X509VerifyFlags::CRL_CHECK_ALL)?;
        }
    } else if mode.starts_with("verify") {
        bail!(
            "sslmode={mode} needs the root certificate {}. Name another with sslrootcert=FILE, or sslrootcert=system",
            roots.display()
        );
    } else {
        builder.set_verify(SslVerifyMode::NONE);
    }

    let certificate = file("sslcert", ".postgresql/postgresql.crt");
    if certificate.exists() {
        let key = file("sslkey", ".postgresql/postgresql.key");
        identify(&mut builder, &certificate, &key, parameters.get("sslpassword").map_or("", String::as_str))
            .with_context(|| {
                format!("cannot use the certificate {} with the key {}", certificate.display(), key.display())
            })?;
    }
    let (checks_name, sends_name) = (mode == "verify-full", parameters.get("sslsni").is_none_or(|sni| sni != "0"));
    let mut connector = MakeTlsConnector::new(builder.build());
    connector.set_callback(move |connection, _| {
        connection.set_verify_hostname(checks_name);
        connection.set_use_server_name_indication(sends_name);
        Ok(())
    });
    Ok(connector)
}

fn identify(builder: &mut SslConnectorBuilder, certificate: &PathBuf, key: &PathBuf, passphrase: &str) -> Result<()> {
    let key = std::fs::read(key)?;
    let key = PKey::private_key_from_pem_passphrase(&key, passphrase.as_bytes())
        .or_else(|_| PKey::private_key_from_der(&key))?;
    builder.set_certificate_chain_file(certificate)?;
    Ok(builder.set_private_key(&key)?)
}
