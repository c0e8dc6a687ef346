//! `osmgres preview`: a small, read-only web server on loopback, for the page in `preview/`.

mod base_map;
mod map;
mod map_style;
mod maplibre;
mod opening_view;
mod page;
mod pool;
mod routes;

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::{Arc, RwLock};
use std::time::Duration;

use anyhow::{Context, Result};

pub use base_map::BaseMaps;
pub use map::KnownSchemas;
pub use map_style::MapStyle;
pub use maplibre::MapLibre;
pub use page::Page;

use crate::postgres::{Address, Server};
use crate::run::Stop;
use map::Map;
use pool::Pool;
use routes::Site;

const USUAL_PORT: u16 = 8420;
/// Each request that is being answered has a thread and a connection.
const MAX_CONNECTIONS: usize = 4;

/// A server that is listening, and has yet to answer.
pub struct Preview {
    listener: TcpListener,
    site: Site,
    stop: Stop,
}

impl Preview {
    /// Reads the import, and takes the port.
    pub fn open(
        server: Server,
        address: &Address,
        port: Option<u16>,
        page: Page,
        known: KnownSchemas,
        log: fn(&str),
        stop: &Stop,
    ) -> Result<Preview> {
        let pool = Pool::new(server, address, stop)?;
        let map = RwLock::new(Arc::new(pool.read(|session, place| Map::read(session, place, &known))?));
        let listen = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let listener = port.map_or_else(|| listen(USUAL_PORT).or_else(|_| listen(0)), listen);
        let listener = listener.context("cannot listen on that port. Choose another --port")?;
        Ok(Preview { listener, site: Site { pool, map, known, page, log }, stop: stop.clone() })
    }

    /// Where it listens.
    pub fn address(&self) -> Result<SocketAddr> {
        Ok(self.listener.local_addr()?)
    }

    /// Returns when it is asked to stop.
    pub fn serve(self) -> Result<()> {
        let runtime =
            tokio::runtime::Builder::new_current_thread().max_blocking_threads(MAX_CONNECTIONS).enable_all().build()?;
        self.listener.set_nonblocking(true)?;
        runtime.block_on(async {
            let listener = tokio::net::TcpListener::from_std(self.listener)?;
            tokio::spawn(axum::serve(listener, routes::router(self.site)).into_future());
            while self.stop.check().is_ok() {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
            Ok(())
        })
    }
}
