//! Copies from a pipe or a connection, which may block, and still heeds a request to stop.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::failure::Transient;
use crate::run::{Meter, Stop};

/// Writes all of an input to a new file.
pub fn save(input: impl Read + Send + 'static, path: &Path, meter: &Meter, stop: &Stop) -> Result<()> {
    let mut file = File::create(path).with_context(|| cannot_save(path))?;
    copy(input, &mut file, None, meter, stop).with_context(|| cannot_save(path))
}

/// The context for an error in writing a copy.
pub fn cannot_save(path: &Path) -> String {
    format!("cannot save it as {}", path.display())
}

/// Copies all of an input. `stall` is given for a download: so long a silence, or a break, is a [`Transient`] failure.
pub fn copy(
    input: impl Read + Send + 'static,
    out: &mut dyn Write,
    stall: Option<Duration>,
    meter: &Meter,
    stop: &Stop,
) -> Result<()> {
    // The reading thread may stay blocked after this one has given up.
    let (sender, chunks) = crossbeam_channel::bounded(8);
    std::thread::spawn(move || send_chunks(input, &sender));
    while let Some(chunk) = receive(&chunks, stall, stop)? {
        let chunk = match chunk {
            Ok(chunk) => chunk,
            Err(error) if stall.is_some() => bail!(Transient::new(format!("the transfer broke off: {error}"))),
            Err(error) => return Err(error.into()),
        };
        out.write_all(&chunk)?;
        meter.advance(chunk.len() as u64);
    }
    Ok(())
}

/// Reads until the input ends or nobody listens.
fn send_chunks(mut input: impl Read, sender: &Sender<io::Result<Vec<u8>>>) {
    let mut buffer = vec![0; 256 << 10];
    loop {
        let chunk = match input.read(&mut buffer) {
            Ok(0) => return,
            Ok(length) => Ok(buffer[..length].to_vec()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => Err(error),
        };
        if sender.send(chunk).is_err() {
            return;
        }
    }
}

/// Waits for the next message, for at most `stall`. `None` once the sender has gone.
pub fn receive<T>(channel: &Receiver<T>, stall: Option<Duration>, stop: &Stop) -> Result<Option<T>> {
    let start = Instant::now();
    while stall.is_none_or(|stall| start.elapsed() < stall) {
        stop.check()?;
        match channel.recv_timeout(Duration::from_millis(50)) {
            Ok(message) => return Ok(Some(message)),
            Err(RecvTimeoutError::Disconnected) => return Ok(None),
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
    Err(Transient::new("the server stopped sending").into())
}
