// Layers for a table of which nothing is known, and for the problems.

import { from, geometryIs } from "./basemap.js";
import { label } from "./names.js";
import { PLACE } from "./palette.js";

export const PROBLEM_COLOUR = "#e5322d";

/** Apart from each other, and from the red of problems. */
const PALETTE = ["#d9822b", "#2b7bba", "#3c9a5f", "#8a5fbf", "#179ca3", "#a6863a", "#c45a9c", "#5f7285", "#86a32e"];

/** @param {number} index */
export const automaticColour = (index) => PALETTE[index % PALETTE.length];

/** More points than this would hide each other, unless they start small. */
const CROWD = 2000;

/**
 * @param {Table} table
 * @param {string} colour
 * @returns {Layer[]}
 */
export function automatic({ name, rows }, colour) {
  const isCrowd = (rows ?? 0) > CROWD;
  return [
    // Faint, as a place lies within half a dozen boundaries.
    { ...from(name, "areas"), type: "fill", filter: geometryIs("Polygon"), paint: { "fill-color": colour, "fill-opacity": 0.05 } },
    {
      ...from(name, "lines"),
      type: "line",
      filter: ["!", geometryIs("Point")],
      paint: {
        "line-color": colour,
        "line-opacity": 0.8,
        "line-width": ["interpolate", ["linear"], ["zoom"], 10, 0.4, 17, ["case", geometryIs("Polygon"), 1, 2]],
      },
    },
    {
      ...from(name, "points"),
      type: "circle",
      filter: geometryIs("Point"),
      paint: {
        "circle-color": colour,
        "circle-radius": ["interpolate", ["linear"], ["zoom"], 10, isCrowd ? 2 : 4, 17, 5.5],
        "circle-stroke-color": "#fff",
        "circle-stroke-width": ["interpolate", ["linear"], ["zoom"], 10, isCrowd ? 0.3 : 1, 16, 1.2],
      },
    },
    {
      ...from(name, "names"),
      ...label(11, PLACE, { "text-anchor": "top", "text-offset": [0, 0.6] }),
      minzoom: isCrowd ? 15 : 13,
      filter: geometryIs("Point"),
    },
  ];
}

/**
 * @param {string} table
 * @returns {Layer[]}
 */
export function problems(table) {
  return [
    { ...from(table, "lines"), type: "line", paint: { "line-color": PROBLEM_COLOUR, "line-width": 2.5 } },
    {
      ...from(table, "points"),
      type: "circle",
      paint: {
        "circle-color": PROBLEM_COLOUR,
        "circle-radius": ["interpolate", ["linear"], ["zoom"], 8, 2, 16, 6],
        "circle-stroke-color": "#fff",
        "circle-stroke-width": 1,
      },
    },
  ];
}
