// Puts the map and its panel together.

import { automatic, automaticColour, PROBLEM_COLOUR, problems } from "./automatic.js";
import defaultMap from "./default_map.js";
import { element } from "./element.js";
import { inspectOnClick } from "./inspect.js";
import { adapt } from "./map_style.js";
import { drawNamesOnDemand } from "./names.js";
import { LAND, SWATCHES } from "./palette.js";
import shortbreadMap from "./shortbread_map.js";

const BASE_MAPS = { default: defaultMap, shortbread: shortbreadMap };
const CREDIT = '<a href="https://www.openstreetmap.org/copyright">© OpenStreetMap contributors</a>';

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} message */
function fail(message) {
  Object.assign(byId("failure"), { textContent: message, hidden: false });
}

/**
 * From the bottom up: areas and lines, then problems, then labels.
 * @param {Description} description
 * @returns {Layer[]}
 */
function layersFor({ layers: tables, base_map }) {
  const known = new Set(tables.filter((table) => table.is_default).map((table) => table.name));
  const base = BASE_MAPS[base_map].filter((layer) => "source-layer" in layer && known.has(layer["source-layer"] ?? ""));
  const others = tables.flatMap((table, index) =>
    known.has(table.name) || table.is_problems ? [] : automatic(table, automaticColour(index)),
  );
  const order = ["fill", "line", "circle", "symbol"];
  others.sort((a, b) => order.indexOf(a.type) - order.indexOf(b.type));
  const all = [...base, ...others];
  const isLabel = (/** @type {Layer} */ layer) => layer.type === "symbol";
  const marks = tables.filter((table) => table.is_problems).flatMap((table) => problems(table.name));
  return [...all.filter((layer) => !isLabel(layer)), ...marks, ...all.filter(isLabel)];
}

/**
 * @param {Table} table
 * @param {number} index
 */
function swatchColour(table, index) {
  if (table.is_problems) return PROBLEM_COLOUR;
  const inBaseMap = SWATCHES.find(([, layers]) => table.is_default && layers.includes(table.name));
  return inBaseMap?.[0] ?? automaticColour(index);
}

/**
 * @param {import("maplibre-gl").Map} map
 * @param {Style["layers"]} layers
 * @param {Table} table
 * @param {number} index
 */
function layerSwitch(map, layers, table, index) {
  const box = element("input", { type: "checkbox", checked: true, name: table.name });
  box.addEventListener("change", () => {
    for (const layer of layers.filter((layer) => "source-layer" in layer && layer["source-layer"] === table.name)) {
      map.setLayoutProperty(layer.id, "visibility", box.checked ? "visible" : "none");
    }
  });
  const swatch = element("span", { className: "swatch" });
  swatch.style.background = swatchColour(table, index);
  const name = element("span", { className: "name" }, table.is_problems ? "problems" : table.name);
  const rows = element("span", { className: "rows", title: "Rows when imported" }, table.rows?.toLocaleString("en") ?? "");
  const title = table.min_zoom > 0 ? `From zoom ${table.min_zoom}` : "";
  const line = element("label", { title }, box, swatch, name, rows);
  const dim = () => line.classList.toggle("too-far", map.getZoom() < table.min_zoom);
  map.on("zoomend", dim);
  dim();
  return line;
}

/**
 * The view of all the data may be too far out for its tiles to hold any of it.
 * @param {import("maplibre-gl").Map} map
 * @param {Description} description
 */
function zoomInIfBlank(map, { layers, close_up }) {
  const problemLayer = layers.find((table) => table.is_problems)?.name;
  const isBlank = map.queryRenderedFeatures().every((feature) => feature.sourceLayer === problemLayer);
  if (isBlank && close_up) map.jumpTo({ center: close_up.center, zoom: Math.max(close_up.zoom, map.getZoom()) });
}

/** @param {string} path */
async function fetchJson(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * @param {Description} description
 * @param {MapStyle | null} mapStyle
 * @returns {Promise<Drawing>}
 */
async function drawingOf(description, mapStyle) {
  /** @type {import("maplibre-gl").VectorSourceSpecification} */
  const osm = { type: "vector", tiles: [`${location.origin}/tiles/{z}/{x}/{y}`], maxzoom: description.max_zoom };
  if (mapStyle) return adapt(mapStyle, osm, description.layers);
  /** @type {Style["layers"]} */
  const layers = [{ id: "land", type: "background", paint: { "background-color": LAND } }, ...layersFor(description)];
  // With no `glyphs`, labels are drawn in the browser's own fonts.
  return { style: { version: 8, sources: { osm }, layers }, notes: [] };
}

async function main() {
  /** @type {[Description, MapStyle | null]} */
  const [description, mapStyle] = await Promise.all([fetchJson("map.json"), fetchJson("map-style.json")]);
  const { style, notes } = await drawingOf(description, mapStyle);
  const hasOwnView = location.hash !== "";
  const margin = Math.min(innerWidth, innerHeight) / 10;
  const panelEdge = byId("panel").getBoundingClientRect().right;
  const padding = { top: margin, right: margin, bottom: margin, left: margin + (panelEdge < innerWidth / 3 ? panelEdge : 0) };
  const map = new maplibregl.Map({
    container: "map",
    hash: true,
    bounds: hasOwnView ? undefined : (description.bounds ?? undefined),
    fitBoundsOptions: { padding, maxZoom: 17 },
    attributionControl: { compact: false, customAttribution: CREDIT },
    style,
  });
  window.preview = map;
  map.addControl(new maplibregl.NavigationControl()).addControl(new maplibregl.ScaleControl());
  map.on("error", ({ error }) => fail(error.message));
  map.on("movestart", () => (byId("failure").hidden = true));
  if (!hasOwnView) map.once("idle", () => zoomInIfBlank(map, description));
  drawNamesOnDemand(map);
  inspectOnClick(map);

  const files = description.inputs.map((input) => input.split("/").pop());
  byId("source").textContent = `${files.join(", ")}, in the style ${description.style}`;
  byId("layers").append(...description.layers.map((table, index) => layerSwitch(map, style.layers, table, index)));
  if (description.layers.some((table) => !table.has_tiles && (table.rows ?? 0) > description.max_features)) {
    notes.push("Large tables without `tiles` show in full only when you zoom in.");
  }
  byId("panel").append(...notes.map((note) => element("p", {}, note)));
}

main().catch((error) => fail(error.message));
