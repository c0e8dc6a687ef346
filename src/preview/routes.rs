//! What the preview answers. Only the page itself is for users; the rest serves the page.

use std::sync::{Arc, RwLock};

use anyhow::Result;
use axum::Router;
use axum::extract::{Path, Query, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde::Deserialize;

use super::map::{KnownSchemas, Map, Tile};
use super::map_style::MapStyle;
use super::page::Page;
use super::pool::Pool;
use crate::postgres::{Session, TargetSchema};

/// What the requests share.
pub struct Site {
    pub pool: Pool,
    /// Read anew with each load of the page, so that it follows a new import.
    pub map: RwLock<Arc<Map>>,
    pub known: KnownSchemas,
    pub page: Page,
    pub log: fn(&str),
}

type Shared = State<Arc<Site>>;

#[derive(Deserialize)]
struct Feature {
    layer: String,
    id: u64,
}

/// All routes, for requests that are addressed to this machine.
pub fn router(site: Site) -> Router {
    let site = Arc::new(site);
    Router::new()
        .route("/map.json", get(description))
        .route("/map-style.json", get(map_style))
        .route("/tiles/{z}/{x}/{y}", get(tile))
        .route("/rows/{z}/{x}/{y}", get(rows))
        .fallback(get(file))
        .layer(middleware::from_fn_with_state(site.clone(), guard))
        .with_state(site)
}

/// Another site can point a name of its own at 127.0.0.1, and so read what is served under that name.
async fn guard(State(site): Shared, request: Request, next: Next) -> Response {
    let host = request.headers().get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    if !["127.0.0.1", "localhost", "[::1]"].contains(&name) {
        return (StatusCode::FORBIDDEN, "The preview answers only as 127.0.0.1 or localhost.").into_response();
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, site.page.policy()),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-cache"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn file(State(site): Shared, request: Request) -> Response {
    site.page.file(request.uri().path()).map_or(StatusCode::NOT_FOUND.into_response(), typed)
}

async fn description(State(site): Shared) -> Response {
    answer(site, "application/json", |site, session, target| {
        let map = Map::read(session, target, &site.known)?;
        let json = map.description.to_string();
        *site.map.write().expect("no request panicked") = Arc::new(map);
        Ok(Some(json.into()))
    })
    .await
}

/// Read anew with each load of the page, so that it follows an edit. It is `null` if the user gave none.
async fn map_style(State(site): Shared) -> Response {
    respond(site, "application/json", |site| {
        let map_style = site.page.map_style.as_ref().map(MapStyle::read).transpose()?;
        Ok(Some(serde_json::to_vec(&map_style)?))
    })
    .await
}

async fn tile(State(site): Shared, Path(tile): Path<Tile>) -> Response {
    answer(site, "application/vnd.mapbox-vector-tile", move |site, session, _| {
        tile.exists().then(|| site.map().tile(session, tile)).transpose()
    })
    .await
}

async fn rows(State(site): Shared, Path(near): Path<Tile>, Query(Feature { layer, id }): Query<Feature>) -> Response {
    answer(site, "application/json", move |site, session, target| {
        let rows = near.exists().then(|| site.map().rows(session, target, &layer, id, near)).transpose()?;
        Ok(rows.flatten().map(String::into_bytes))
    })
    .await
}

/// Responds with what the database says.
async fn answer(
    site: Arc<Site>,
    content_type: &'static str,
    read: impl Fn(&Site, &Session, &TargetSchema) -> Result<Option<Vec<u8>>> + Send + 'static,
) -> Response {
    respond(site, content_type, move |site| site.pool.read(|session, target| read(site, session, target))).await
}

/// Makes the body on a thread that may block. `None` is "not found".
async fn respond(
    site: Arc<Site>,
    content_type: &'static str,
    body: impl FnOnce(&Site) -> Result<Option<Vec<u8>>> + Send + 'static,
) -> Response {
    let log = site.log;
    let task = tokio::task::spawn_blocking(move || body(&site));
    match task.await.unwrap_or_else(|error| Err(error.into())) {
        Ok(body) => body.map_or(StatusCode::NOT_FOUND.into_response(), |body| typed((content_type, body))),
        Err(error) => {
            log(&format!("error: {error:#}"));
            (StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}")).into_response()
        }
    }
}

fn typed((content_type, body): (&'static str, Vec<u8>)) -> Response {
    ([(header::CONTENT_TYPE, content_type)], body).into_response()
}

impl Site {
    fn map(&self) -> Arc<Map> {
        self.map.read().expect("no request panicked").clone()
    }
}
