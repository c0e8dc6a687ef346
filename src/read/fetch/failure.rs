//! Which failures of a request are worth another attempt, and when.

use std::time::Duration;

use anyhow::anyhow;
use ureq::http::{Response, StatusCode};

/// A longer `Retry-After` is taken for a mistake.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(24 * 3600);

/// A failure of the network or the server, after which the same request may yet succeed.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Transient {
    message: String,
    /// How long the server has asked to be left alone.
    pub retry_after: Option<Duration>,
}

impl Transient {
    /// A failure for which the server has named no pause.
    pub fn new(message: impl Into<String>) -> Transient {
        Transient { message: message.into(), retry_after: None }
    }
}

/// How long the server that caused an error has asked to be left alone.
pub fn retry_after(error: &anyhow::Error) -> Option<Duration> {
    error.downcast_ref::<Transient>()?.retry_after
}

/// Tells whether an answer means "not now". `message` says who gave it.
pub fn transient_failure<Body>(response: &Response<Body>, message: &str) -> Option<Transient> {
    let status = response.status();
    let header = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
    let retry_after = header("retry-after").and_then(|value| parse_retry_after(value, header("date")));
    let is_busy = [StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS].contains(&status);
    let is_transient = status.is_server_error() || is_busy || (status.is_client_error() && retry_after.is_some());
    is_transient.then(|| Transient { message: message.into(), retry_after })
}

/// Makes a request's failure [`Transient`], unless a person must mend something.
pub fn classify(error: ureq::Error) -> anyhow::Error {
    match error {
        ureq::Error::BadUri(_) | ureq::Error::Http(_) => anyhow!("it is not a valid URL"),
        // The TLS library has one type for all its errors, so only the text tells a bad certificate from a cut line.
        ureq::Error::NativeTls(error) if error.to_string().contains("certificate") => anyhow!(
            "the certificate is not accepted: {error}. If it is from an authority of your own, name that in SSL_CERT_FILE"
        ),
        ureq::Error::Other(error) => match error.downcast::<Classified>() {
            Ok(classified) => classified.0,
            Err(error) => Transient::new(error.to_string()).into(),
        },
        error => Transient::new(error.to_string()).into(),
    }
}

/// Carries an error of ours through ureq, so that [`classify`] gives it back as it was.
pub fn through_ureq(error: anyhow::Error) -> ureq::Error {
    ureq::Error::Other(Box::new(Classified(error)))
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Classified(anyhow::Error);

/// The header holds seconds, or a date by the server's clock, which its `Date` header shows.
fn parse_retry_after(value: &str, server_date: Option<&str>) -> Option<Duration> {
    if let Ok(seconds) = value.trim().parse() {
        return Some(Duration::from_secs(seconds).min(LONGEST_RETRY_AFTER));
    }
    let parse_date = |date: &str| jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(date.trim()).ok();
    let now = server_date.and_then(parse_date).unwrap_or_else(jiff::Timestamp::now);
    let wait = Duration::try_from(parse_date(value)?.duration_since(now)).unwrap_or_default();
    Some(wait.min(LONGEST_RETRY_AFTER))
}
