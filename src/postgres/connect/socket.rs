//! A Unix socket with room for what COPY sends.

use std::path::Path;

use nix::sys::socket::{setsockopt, sockopt};
use tokio::net::UnixStream;

/// TCP grows its buffer to about this by itself. A Unix socket keeps 208 kB, which the server empties in a
/// millisecond. With all cores busy, it then waits until our thread gets its turn.
const SEND_BYTES: usize = 2 << 20;

pub async fn open(path: &Path) -> Option<UnixStream> {
    let stream = UnixStream::connect(path).await.ok()?;
    // The kernel may grant less, which is only slower.
    let _ = setsockopt(&stream, sockopt::SndBuf, &SEND_BYTES);
    Some(stream)
}
