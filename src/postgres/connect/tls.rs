//! TLS as libpq does it. OpenSSL accepts the self-signed and older certificates that servers have.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use openssl::pkey::PKey;
use openssl::ssl::{SslConnector, SslConnectorBuilder, SslFiletype, SslMethod, SslVerifyMode, SslVersion};
use openssl::x509::store::{X509Lookup, X509StoreBuilder};
use openssl::x509::verify::X509VerifyFlags;
use postgres_openssl::MakeTlsConnector;
use tokio_postgres::config::SslMode;

use super::conninfo::Parameters;
use super::home::in_home;

fn mode(parameters: &Parameters) -> &str {
    let trusts_system = parameters.get("sslrootcert").is_some_and(|roots| roots == "system");
    parameters.get("sslmode").map_or(if trusts_system { "verify-full" } else { "prefer" }, String::as_str)
}

/// The versions of TLS, oldest first.
const VERSIONS: [(&str, SslVersion); 4] = [
    ("TLSv1", SslVersion::TLS1),
    ("TLSv1.1", SslVersion::TLS1_1),
    ("TLSv1.2", SslVersion::TLS1_2),
    ("TLSv1.3", SslVersion::TLS1_3),
];

/// The oldest and the newest version that may be used, where the parameters say.
struct VersionBounds {
    min: Option<SslVersion>,
    max: Option<SslVersion>,
}

fn version_bounds(parameters: &Parameters) -> Result<VersionBounds> {
    let position = |key: &str| -> Result<Option<usize>> {
        let Some(wanted) = parameters.get(key) else { return Ok(None) };
        let position = VERSIONS.iter().position(|(name, _)| name.eq_ignore_ascii_case(wanted));
        position.map(Some).with_context(|| format!("{key} must be TLSv1, TLSv1.1, TLSv1.2 or TLSv1.3"))
    };
    let min = position("ssl_min_protocol_version")?;
    let max = position("ssl_max_protocol_version")?;
    if max.is_some() && min > max {
        bail!("ssl_min_protocol_version is above ssl_max_protocol_version. Change one of them");
    }
    let version = |position: usize| {
        let (_, version) = VERSIONS[position];
        version
    };
    Ok(VersionBounds { min: min.map(version), max: max.map(version) })
}

/// Refuses parameters that contradict one another, as they could otherwise end in a connection without TLS.
pub fn check(parameters: &Parameters) -> Result<()> {
    version_bounds(parameters)?;
    let is_direct = parameters.get("sslnegotiation").is_some_and(|negotiation| negotiation == "direct");
    if is_direct && ["disable", "allow", "prefer"].contains(&mode(parameters)) {
        bail!("sslnegotiation=direct needs sslmode=require, verify-ca or verify-full");
    }
    Ok(())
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

/// Sets TLS up as the `ssl` keywords ask.
pub fn connector(parameters: &Parameters) -> Result<MakeTlsConnector> {
    let mode = mode(parameters);
    let file = |key: &str, default: &str| parameters.get(key).map_or_else(|| in_home(default), PathBuf::from);
    let mut builder = SslConnector::builder(SslMethod::tls_client())?;
    postgres_openssl::set_postgresql_alpn(&mut builder)?;
    let bounds = version_bounds(parameters)?;
    if bounds.min.is_some() {
        builder.set_min_proto_version(bounds.min)?;
    }
    if bounds.max.is_some() {
        builder.set_max_proto_version(bounds.max)?;
    }

    let roots = file("sslrootcert", ".postgresql/root.crt");
    if roots.as_os_str() == "system" {
        anyhow::ensure!(mode == "verify-full", "sslrootcert=system needs sslmode=verify-full");
    } else if roots.exists() {
        builder.set_cert_store(X509StoreBuilder::new()?.build());
        builder.set_ca_file(&roots).with_context(|| format!("cannot read the root certificate {}", roots.display()))?;
        check_revocations(&mut builder, parameters)?;
    } else if mode.starts_with("verify") {
        bail!(
            "sslmode={mode} needs the root certificate {}. Name another with sslrootcert=FILE, or sslrootcert=system",
            roots.display()
        );
    } else {
        builder.set_verify(SslVerifyMode::NONE);
    }

    let certificate = file("sslcert", ".postgresql/postgresql.crt");
    let may_identify = parameters.get("sslcertmode").is_none_or(|mode| mode != "disable");
    if may_identify && certificate.exists() {
        let key = file("sslkey", ".postgresql/postgresql.key");
        identify(&mut builder, &certificate, &key, parameters.get("sslpassword").map_or("", String::as_str))
            .with_context(|| {
                format!("cannot use the certificate {} with the key {}", certificate.display(), key.display())
            })?;
    }
    let checks_name = mode == "verify-full";
    let sends_name = parameters.get("sslsni").is_none_or(|sni| sni != "0");
    let mut connector = MakeTlsConnector::new(builder.build());
    connector.set_callback(move |connection, _| {
        connection.set_verify_hostname(checks_name);
        connection.set_use_server_name_indication(sends_name);
        Ok(())
    });
    Ok(connector)
}

/// Has the server's certificate looked up in the lists of revoked ones, if there are any.
fn check_revocations(builder: &mut SslConnectorBuilder, parameters: &Parameters) -> Result<()> {
    let folder = parameters.get("sslcrldir");
    let file = match parameters.get("sslcrl") {
        Some(file) => Some(PathBuf::from(file)),
        None if folder.is_none() => Some(in_home(".postgresql/root.crl")),
        None => None,
    };
    let file = file.filter(|file| file.exists());
    let store = builder.cert_store_mut();
    if let Some(file) = &file {
        store.add_lookup(X509Lookup::file())?.load_crl_file(file, SslFiletype::PEM)?;
    }
    if let Some(folder) = folder {
        anyhow::ensure!(!folder.contains('\0'), "sslcrldir has a NUL in it");
        store.add_lookup(X509Lookup::hash_dir())?.add_dir(folder, SslFiletype::PEM)?;
    }
    if file.is_some() || folder.is_some() {
        store.set_flags(X509VerifyFlags::CRL_CHECK | X509VerifyFlags::CRL_CHECK_ALL)?;
    }
    Ok(())
}

fn identify(builder: &mut SslConnectorBuilder, certificate: &PathBuf, key: &PathBuf, passphrase: &str) -> Result<()> {
    let key = std::fs::read(key)?;
    let key = PKey::private_key_from_pem_passphrase(&key, passphrase.as_bytes())
        .or_else(|_| PKey::private_key_from_der(&key))?;
    builder.set_certificate_chain_file(certificate)?;
    Ok(builder.set_private_key(&key)?)
}
