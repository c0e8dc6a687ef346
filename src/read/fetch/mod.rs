//! Saves standard input or a URL to a file, since an import reads its input more than once.

mod connector;
mod failure;
mod no_proxy;
mod proxy;
mod transfer;
mod url;

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use ureq::ResponseExt;
use ureq::http::{Response, StatusCode};
use ureq::tls::{RootCerts, TlsConfig, TlsProvider};

pub use failure::{Transient, retry_after};
pub use transfer::save;
pub use url::{is_url, redact, redact_if_url};

use self::proxy::Proxies;
use self::transfer::{cannot_save, copy, receive};
use crate::run::{Meter, Progress, Stop, Unit};

/// A server that sends nothing for this long counts as gone.
const STALL: Duration = Duration::from_secs(60);
/// Attempts in a row that may fail without getting any further.
const ATTEMPTS: u32 = 4;
/// A command that someone is waiting for gives up on a server that asks for a longer pause.
pub const LONGEST_ATTENDED_WAIT: Duration = Duration::from_secs(300);

/// A web client, which goes through the proxies that the environment names.
pub struct Http {
    agent: ureq::Agent,
    proxies: Arc<Proxies>,
    stop: Stop,
}

impl Http {
    /// A client whose requests end early when `stop` is set.
    pub fn new(stop: &Stop) -> Http {
        let tls = TlsConfig::builder().provider(TlsProvider::NativeTls).root_certs(RootCerts::PlatformVerifier).build();
        let config = ureq::Agent::config_builder()
            .tls_config(tls)
            .http_status_as_error(false)
            .user_agent(connector::USER_AGENT)
            .timeout_connect(Some(STALL / 2))
            .timeout_recv_response(Some(STALL));
        let proxies = Arc::new(Proxies::from_environment());
        let agent = connector::agent(config, proxies.clone());
        Http { agent, proxies, stop: stop.clone() }
    }

    fn get(&self, url: &str, headers: &[(&str, String)]) -> Result<Response<ureq::Body>> {
        let mut request = self.agent.get(url);
        for (name, value) in headers {
            request = request.header(*name, value);
        }
        // The call blocks, so it gets a thread of its own while this one heeds a stop.
        let (sender, answer) = crossbeam_channel::bounded(1);
        std::thread::spawn(move || drop(sender.send(request.call())));
        let outcome = receive(&answer, None, &self.stop)?.context("the request was lost")?;
        let response = outcome.map_err(failure::classify)?;
        if let Some(failure) = failure::transient_failure(&response, &self.describe(&response)) {
            return Err(failure.into());
        }
        if response.status() == StatusCode::PROXY_AUTHENTICATION_REQUIRED
            && let Ok(Some(proxy)) = self.proxies.choose(response.get_uri())
        {
            return Err(proxy.refusal(response.status()));
        }
        Ok(response)
    }

    /// Says what the answer is. Without TLS, it may be the proxy's own.
    fn describe(&self, response: &Response<ureq::Body>) -> String {
        let url = response.get_uri();
        match self.proxies.choose(url) {
            Ok(Some(proxy)) if url.scheme_str() == Some("http") => {
                format!("the server or {proxy} answers {}", response.status())
            }
            _ => format!("the server answers {}", response.status()),
        }
    }

    /// Writes a resource to `out`. Returns false if the server has none by that name.
    pub fn fetch(&self, url: &str, out: &mut dyn Write) -> Result<bool> {
        let response = self.get(url, &[])?;
        match response.status().as_u16() {
            200 => {
                copy(response.into_body().into_reader(), out, Some(STALL), &Meter::default(), &self.stop)?;
                Ok(true)
            }
            404 | 410 => Ok(false),
            _ => bail!("{}", self.describe(&response)),
        }
    }

    /// Downloads to `path`, going on from what an earlier attempt or run has left there.
    pub fn download(&self, url: &str, path: &Path, progress: &dyn Progress) -> Result<()> {
        let size = || fs::metadata(path).map_or(0, |metadata| metadata.len());
        let mut meter = None;
        let mut failures = 0;
        let mut furthest = size();
        loop {
            let Err(error) = self.continue_download(url, path, &mut meter, progress) else { return Ok(()) };
            failures = if size() > furthest { 0 } else { failures + 1 };
            furthest = furthest.max(size());
            let pause = retry_after(&error).unwrap_or(Duration::from_millis(250 << failures));
            if !error.is::<Transient>() || failures == ATTEMPTS || pause > LONGEST_ATTENDED_WAIT {
                return Err(error.context(format!("cannot download {}", redact(url))));
            }
            self.stop.sleep(pause)?;
        }
    }

    /// Makes one attempt. `meter` is `None` until an attempt of this run has been answered.
    fn continue_download(
        &self,
        url: &str,
        path: &Path,
        meter: &mut Option<Meter>,
        progress: &dyn Progress,
    ) -> Result<()> {
        // The validator makes the server start over if the file has been replaced meanwhile.
        let validator_path = path.with_extension("validator");
        let validator = fs::read_to_string(&validator_path).ok();
        let have = fs::metadata(path).map_or(0, |metadata| metadata.len());
        let mut headers = Vec::new();
        // Without one, only a break within this run is short enough to trust.
        if have > 0 && (validator.is_some() || meter.is_some()) {
            headers.push(("Range", format!("bytes={have}-")));
            headers.extend(validator.clone().map(|validator| ("If-Range", validator)));
        }
        let response = self.get(url, &headers)?;
        let header = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
        let new_validator = header("etag").filter(|tag| !tag.starts_with("W/")).or(header("last-modified"));
        let is_same = new_validator.is_none_or(|new| validator.as_deref() == Some(new));
        let range = header("content-range").unwrap_or_default();
        let start = match response.status().as_u16() {
            200 => 0,
            206 if is_same && range.starts_with(&format!("bytes {have}-")) => have,
            416 if is_same && range == format!("bytes */{have}") => return Ok(()),
            206 | 416 => {
                fs::remove_file(path)?;
                bail!(Transient::new("the file has changed on the server"));
            }
            _ => bail!("{}. Check the address", self.describe(&response)),
        };
        let mut file = File::options().create(true).append(true).open(path).with_context(|| cannot_save(path))?;
        if start == 0 {
            file.set_len(0)?;
            let _ = fs::remove_file(&validator_path);
            if let Some(validator) = new_validator {
                fs::write(&validator_path, validator)?;
            }
        }
        let total = response.body().content_length().map_or(0, |length| start + length);
        let meter = meter.get_or_insert_with(|| progress.stage("download", total, Unit::Bytes));
        meter.set(start);
        copy(response.into_body().into_reader(), &mut file, Some(STALL), meter, &self.stop)
            .with_context(|| cannot_save(path))
    }
}
