// Puts the map and its panel together.

import { automatic, automaticColour, PROBLEM_COLOUR, problems } from "./automatic.js";
import { basemap, LAND, SWATCHES } from "./basemap.js";
import { element } from "./element.js";
import { inspectOnClick } from "./inspect.js";
import { adapt } from "./map_style.js";

const CREDIT = '<a href="https://www.openstreetmap.org/copyright">© OpenStreetMap contributors</a>';

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} message */
function fail(message) {
  Object.assign(byId("failure"), { textContent: message, hidden: false });
}

/**
 * From the bottom up: areas and lines, then labels, then problems.
 * @param {Table[]} tables
 * @returns {Layer[]}
 */
function layersFor(tables) {
  const known = new Set(tables.filter((table) => table.is_default).map((table) => table.name));
  const base = basemap().filter((layer) => "source-layer" in layer && known.has(layer["source-layer"] ?? ""));
  const others = tables.flatMap((table, index) =>
    known.has(table.name) || table.is_problems ? [] : automatic(table.name, automaticColour(index)),
  );
  const order = ["fill", "line", "circle", "symbol"];
  others.sort((a, b) => order.indexOf(a.type) - order.indexOf(b.type));
  const all = [...base, ...others];
  const isLabel = (/** @type {Layer} */ layer) => layer.type === "symbol";
  const marks = tables.filter((table) => table.is_problems).flatMap((table) => problems(table.name));
  return [...all.filter((layer) => !isLabel(layer)), ...all.filter(isLabel), ...marks];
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
  const isProblems = table.is_problems;
  const swatch = element("span", { className: "swatch" });
  swatch.style.background = isProblems ? PROBLEM_COLOUR : table.is_default ? SWATCHES[table.name] : automaticColour(index);
  const name = element("span", { className: "name" }, isProblems ? "problems" : table.name);
  const rows = element("span", { className: "rows", title: "Rows when imported" }, table.rows?.toLocaleString("en") ?? "");
  return element("label", {}, box, swatch, name, rows);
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
  const layers = [{ id: "land", type: "background", paint: { "background-color": LAND } }, ...layersFor(description.layers)];
  // With no `glyphs`, labels are drawn in the browser's own fonts.
  return { style: { version: 8, sources: { osm }, layers }, notes: [] };
}

async function main() {
  /** @type {[Description, MapStyle | null]} */
  const [description, mapStyle] = await Promise.all([fetchJson("map.json"), fetchJson("map-style.json")]);
  const { style, notes } = await drawingOf(description, mapStyle);
  const map = new maplibregl.Map({
    container: "map",
    hash: true,
    bounds: location.hash ? undefined : (description.bounds ?? undefined),
    fitBoundsOptions: { padding: Math.min(innerWidth, innerHeight) / 8, maxZoom: 17 },
    attributionControl: { compact: false, customAttribution: CREDIT },
    style,
  });
  window.preview = map;
  map.addControl(new maplibregl.NavigationControl()).addControl(new maplibregl.ScaleControl());
  map.on("error", ({ error }) => fail(error.message));
  map.on("movestart", () => (byId("failure").hidden = true));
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
