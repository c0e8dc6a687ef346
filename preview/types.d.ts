/** A table, as `map.json` describes it. */
interface Table {
  /** Of its layer in the tiles. */
  name: string;
  rows: number | null;
  has_tiles: boolean;
  min_zoom: number;
  /** Whether it is like a table of the built-in style that the base map is for. */
  is_default: boolean;
  is_problems: boolean;
}

/** `map.json`. */
interface Description {
  inputs: string[];
  style: string;
  max_zoom: number;
  max_features: number;
  bounds: [number, number, number, number] | null;
  /** A view that is sure to hold some of the largest table. */
  close_up: { center: [number, number]; zoom: number } | null;
  base_map: "default" | "shortbread";
  layers: Table[];
}

/** `map-style.json`: the user's style, and its address if that is a URL. */
interface MapStyle {
  style: Style;
  url: string | null;
}

/** What the map shows, and what the panel says of it. */
interface Drawing {
  style: Style;
  notes: string[];
}

type Style = import("maplibre-gl").StyleSpecification;
type Layer = Exclude<import("maplibre-gl").LayerSpecification, { type: "background" }>;
type Expression = import("maplibre-gl").ExpressionSpecification;

declare const maplibregl: typeof import("maplibre-gl");

interface Window {
  /** For the browser's console, and for tests. */
  preview?: import("maplibre-gl").Map;
}
