// A click shows the rows under the pointer.

import { element } from "./element.js";

/** @typedef {import("maplibre-gl").MapGeoJSONFeature} Feature */

const REACH = 4;
const MAX_FEATURES = 6;
/** By the last digit of a feature's id. */
const KINDS = ["", "node", "way", "relation"];

/**
 * @param {object} values
 * @returns {HTMLTableElement}
 */
function table(values) {
  const rows = Object.entries(values)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => {
      const shown = typeof value === "object" && !Array.isArray(value) ? table(value) : String(value);
      return element("tr", {}, element("th", {}, name), element("td", {}, shown));
    });
  return element("table", {}, ...rows);
}

/**
 * A tile holds only some columns, so the server is asked for the rest.
 * @param {Feature} feature
 * @param {string} near a tile, as z/x/y
 * @returns {Promise<HTMLDetailsElement>}
 */
async function section(feature, near) {
  const layer = feature.sourceLayer ?? "";
  if (typeof feature.id !== "number") {
    const note = element("p", {}, "Zoom in to tell its objects apart.");
    return element("details", {}, element("summary", {}, layer), table(feature.properties), note);
  }
  const [kind, id] = [KINDS[feature.id % 10], Math.floor(feature.id / 10)];
  const href = `https://www.openstreetmap.org/${kind}/${id}`;
  const link = element("a", { href, target: "_blank", rel: "noreferrer" }, `${kind} ${id}`);
  const response = await fetch(`rows/${near}?${new URLSearchParams({ layer, id: String(feature.id) })}`);
  /** @type {object[]} */
  const rows = response.ok ? await response.json() : [];
  return element("details", {}, element("summary", {}, layer, link), ...(rows.length ? rows : [feature.properties]).map(table));
}

/**
 * A tile of 64 to 128 pixels, which with its neighbours holds whatever was clicked, a label's point included.
 * @param {import("maplibre-gl").LngLat} place
 * @param {number} zoom
 */
function tileAt(place, zoom) {
  const z = Math.min(Math.max(Math.floor(zoom) + 3, 0), 18);
  const { x, y } = maplibregl.MercatorCoordinate.fromLngLat(place.wrap());
  const cell = (/** @type {number} */ at) => Math.min(Math.max(Math.floor(at * 2 ** z), 0), 2 ** z - 1);
  return `${z}/${cell(x)}/${cell(y)}`;
}

/** @param {import("maplibre-gl").Map} map */
export function inspectOnClick(map) {
  map.on("click", async ({ point: { x, y }, lngLat }) => {
    const nearby = map.queryRenderedFeatures([[x - REACH, y - REACH], [x + REACH, y + REACH]]);
    // There is nothing to say of the sea.
    const hits = nearby.filter((hit) => hit.id !== undefined || Object.keys(hit.properties).length > 0);
    const distinct = new Map(hits.map((hit) => [`${hit.sourceLayer}/${hit.id ?? JSON.stringify(hit.properties)}`, hit]));
    const near = tileAt(lngLat, map.getZoom());
    const sections = await Promise.all([...distinct.values()].slice(0, MAX_FEATURES).map((hit) => section(hit, near)));
    if (sections.length === 0) return;
    sections[0].open = true;
    const content = element("div", { className: "features" }, ...sections);
    new maplibregl.Popup({ maxWidth: "380px" }).setLngLat(lngLat).setDOMContent(content).addTo(map);
  });
}
