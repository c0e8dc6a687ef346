// The parts that both base maps are made of. Each takes the name of the tile layer that it draws.

import { label } from "./names.js";
import * as colours from "./palette.js";

/** @type {(...kinds: string[]) => Expression} */
export const kindIs = (...kinds) => ["in", ["get", "kind"], ["literal", kinds]];

/** @type {(value: Expression, choices: [string, string[]][], otherwise: string) => Expression} */
export const colourBy = (value, [[colour, words], ...others], otherwise) => [
  "match", value, words, colour, ...others.flatMap(([colour, words]) => [words, colour]), otherwise,
];

/** @type {(type: "Point" | "LineString" | "Polygon") => Expression} */
export const geometryIs = (type) => ["==", ["geometry-type"], type];

/** @type {(layer: string, part: string) => {id: string, source: string, "source-layer": string}} */
export const from = (layer, part) => ({ id: `${part} of ${layer}`, source: "osm", "source-layer": layer });

/** A width that is `atStreet` at zoom 18, and shrinks more slowly than the map. @type {(atStreet: number, extra?: number) => Expression} */
const width = (atStreet, extra = 0) => [
  "interpolate", ["exponential", 1.5], ["zoom"],
  5, atStreet / 30 + extra / 4, 9, atStreet / 14 + extra / 3, 12, atStreet / 9 + extra / 2, 14, atStreet / 5 + extra, 18, atStreet + extra,
];

/** @type {Expression} */
const IS_TUNNEL = ["==", ["get", "tunnel"], true];
/** @type {import("maplibre-gl").LineLayerSpecification["layout"]} */
const ROUND = { "line-cap": "round", "line-join": "round" };

/** @type {(layer: string, part: string, colour: string | Expression, filter?: Expression) => Layer} */
export const areas = (layer, part, colour, filter = geometryIs("Polygon")) => ({
  ...from(layer, part),
  type: "fill",
  filter,
  paint: { "fill-color": colour },
});

/** @type {(layer: string) => Layer} */
export function landCover(layer) {
  const kinds = colours.LAND_COLOURS.flatMap(([, kinds]) => kinds);
  return areas(layer, "areas", colourBy(["get", "kind"], colours.LAND_COLOURS, colours.LAND), kindIs(...kinds));
}

/** @type {(layer: string) => Layer} */
export const waterways = (layer) => ({
  ...from(layer, "lines"),
  type: "line",
  filter: ["all", kindIs("river", "canal", "stream", "ditch", "drain"), ["!", IS_TUNNEL]],
  layout: ROUND,
  paint: {
    "line-color": colours.WATER,
    "line-width": [
      "interpolate", ["exponential", 1.4], ["zoom"],
      8, ["case", kindIs("river"), 1, 0.3], 18, ["case", kindIs("river", "canal"), 12, 4],
    ],
  },
});

/** Piers and dams that are mapped as lines. @type {(layer: string) => Layer} */
export const piers = (layer) => ({
  ...from(layer, "lines"),
  type: "line",
  filter: geometryIs("LineString"),
  layout: { "line-join": "round" },
  paint: { "line-color": colours.LAND, "line-width": width(7) },
});

/** @type {(layer: string) => Layer} */
export const buildings = (layer) => ({
  ...from(layer, "areas"),
  type: "fill",
  paint: { "fill-color": colours.BUILDING, "fill-outline-color": colours.BUILDING_EDGE },
});

/** @type {(layer: string) => Layer} */
export function runways(layer) {
  /** @type {(runway: number, taxiway: number) => Expression} */
  const byKind = (runway, taxiway) => ["case", kindIs("runway"), runway, taxiway];
  return {
    ...from(layer, "runways"),
    type: "line",
    filter: ["all", geometryIs("LineString"), kindIs("runway", "taxiway")],
    paint: {
      "line-color": colours.RUNWAY,
      "line-width": ["interpolate", ["exponential", 2], ["zoom"], 10, byKind(2, 0.5), 13, byKind(6, 2), 18, byKind(160, 50)],
    },
  };
}

/** @type {(layer: string) => Layer} */
export const ferries = (layer) => ({
  ...from(layer, "lines"),
  type: "line",
  paint: {
    "line-color": colours.FERRY,
    "line-opacity": 0.7,
    "line-width": ["interpolate", ["linear"], ["zoom"], 8, 0.6, 16, 1.4],
    "line-dasharray": [5, 4],
  },
});

/** @type {(layer: string) => Layer[]} */
export function roads(layer) {
  /** @type {(part: string, kinds: string[], colour: string, lineWidth: Expression) => Layer} */
  const road = (part, kinds, colour, lineWidth) => ({
    ...from(layer, `${kinds[0]} ${part}`),
    type: "line",
    filter: kindIs(...kinds),
    layout: ROUND,
    paint: { "line-color": colour, "line-width": lineWidth, "line-opacity": ["case", IS_TUNNEL, 0.35, 1] },
  });
  return [
    {
      ...from(layer, "paths"),
      type: "line",
      filter: kindIs("track", "path", "footway", "cycleway", "bridleway", "steps"),
      paint: { "line-color": "#b5a38c", "line-width": ["interpolate", ["linear"], ["zoom"], 13, 0.6, 18, 1.6], "line-dasharray": [3, 1.5] },
    },
    ...colours.ROADS.map(([kinds, , casing, atStreet]) => road("casings", kinds, casing, width(atStreet, 1.6))),
    ...colours.ROADS.map(([kinds, fill, , atStreet]) => road("lines", kinds, fill, width(atStreet))),
  ];
}

/** @type {(layer: string) => Layer[]} */
export function railways(layer) {
  /** @type {Expression} */
  const isTrack = ["all", kindIs("rail", "narrow_gauge", "light_rail", "tram", "funicular", "monorail"), ["!", IS_TUNNEL]];
  /** @type {Expression} */
  const isMinor = ["any", kindIs("tram"), ["has", "service"]];
  /** @type {(part: string, filter: Expression, paint: import("maplibre-gl").LineLayerSpecification["paint"]) => Layer} */
  const track = (part, filter, paint) => ({ ...from(layer, part), type: "line", filter: ["all", isTrack, filter], paint });
  return [
    track("minor tracks", isMinor, { "line-color": colours.RAILWAY, "line-opacity": 0.6, "line-width": width(1.5, 0.4) }),
    track("tracks", ["!", isMinor], { "line-color": colours.RAILWAY, "line-width": width(3, 1.2) }),
    { ...track("sleepers", ["!", isMinor], { "line-color": "#fff", "line-width": width(3), "line-dasharray": [6, 6] }), minzoom: 13 },
  ];
}

/** @type {(layer: string, filter: Expression) => Layer} */
export function borders(layer, filter) {
  /** @type {Expression} */
  const level = ["coalesce", ["get", "admin_level"], 12];
  return {
    ...from(layer, "lines"),
    type: "line",
    filter,
    layout: { "line-join": "round" },
    paint: {
      "line-color": colours.BORDER,
      "line-width": ["step", level, 1.6, 3, 1.1, 7, 0.7],
      "line-opacity": ["case", ["==", ["get", "maritime"], true], 0.35, ["step", level, 0.8, 3, 0.35]],
    },
  };
}

/** A dot and a name. @type {(layer: string, colour: string | Expression, minzoom?: number, filter?: Expression) => Layer[]} */
export const pointsOfInterest = (layer, colour, minzoom = 0, filter = geometryIs("Point")) => [
  {
    ...from(layer, "dots"),
    type: "circle",
    minzoom,
    filter: ["all", filter, ["any", ["has", "name"], [">=", ["zoom"], 17]]],
    paint: {
      "circle-color": colour,
      "circle-radius": ["interpolate", ["linear"], ["zoom"], 12, 2, 17, 3.5],
      "circle-stroke-color": "#fff",
      "circle-stroke-width": 0.8,
    },
  },
  { ...from(layer, "names"), ...label(11, colour, { "text-anchor": "top", "text-offset": [0, 0.5], "text-padding": 5 }), minzoom, filter },
];

/** @type {(layer: string) => Layer} */
export const houseNumbers = (layer) => ({
  ...from(layer, "numbers"),
  ...label(10, colours.ADDRESS, { "text-field": ["get", "housenumber"] }),
  minzoom: 17,
});

/** @type {(layer: string, colour: string, minzoom: number) => Layer} */
export const namesAlongLines = (layer, colour, minzoom) => ({
  ...from(layer, "names"),
  ...label(11.5, colour, { "symbol-placement": "line" }),
  minzoom,
});

/** @type {(layer: string, minzoom: number) => Layer} */
export const lakeNames = (layer, minzoom) => ({
  ...from(layer, "names"),
  ...label(12, colours.WATER_TEXT),
  minzoom,
  filter: ["!", kindIs("river", "riverbank", "canal")],
});

/** For each rank of place: its size at zooms 6 and 14, its colour, and the zoom at which it goes. */
const PLACE_RANKS = {
  hamlet: { far: 9, near: 11.5, colour: "#77716a", maxzoom: 18 },
  suburb: { far: 10, near: 13, colour: "#65605a", maxzoom: 17 },
  village: { far: 10, near: 15, colour: "#45494d", maxzoom: 16 },
  state: { far: 12, near: 16, colour: "#7d6691", maxzoom: 9 },
  town: { far: 11, near: 18, colour: "#2f3337", maxzoom: 16 },
  city: { far: 13, near: 21, colour: "#1f2326", maxzoom: 15 },
  country: { far: 15, near: 24, colour: "#5d4574", maxzoom: 10 },
  capital: { far: 14, near: 23, colour: "#111416", maxzoom: 15 },
};

/**
 * Within a rank, the larger place wins the room.
 * @type {(layer: string, rank: keyof typeof PLACE_RANKS, filter: Expression) => Layer}
 */
export function places(layer, rank, filter) {
  const { far, near, colour, maxzoom } = PLACE_RANKS[rank];
  /** @type {import("maplibre-gl").SymbolLayerSpecification["layout"]} */
  const layout = {
    "text-size": ["interpolate", ["linear"], ["zoom"], 6, far, 14, near],
    "text-padding": 6,
    "symbol-sort-key": ["-", ["coalesce", ["get", "population"], ["get", "way_area"], 0]],
  };
  // A small country's name steps aside for its capital's.
  if (rank === "country") Object.assign(layout, { "text-variable-anchor": ["center", "bottom", "top", "left", "right"], "text-radial-offset": 2 });
  return { ...from(layer, rank), ...label((far + near) / 2, colour, layout), maxzoom, filter };
}

/** @type {(layer: string) => Layer[]} */
export const smallPlaces = (layer) => [
  places(layer, "hamlet", kindIs("hamlet", "neighbourhood", "isolated_dwelling", "farm", "locality", "islet")),
  places(layer, "suburb", kindIs("suburb", "quarter", "island")),
  places(layer, "village", kindIs("village")),
];
