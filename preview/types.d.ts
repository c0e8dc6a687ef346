/** A table, as `map.json` describes it. */
interface Table {
  name: string;
  rows: number | null;
  has_tiles: boolean;
  /** Whether it is like a table of the default style, which the base map draws. */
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
