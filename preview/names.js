// How names are written: in their own script, and in Latin letters too where that is another.

const FONTS = ["Noto Sans", "Helvetica", "Arial"];
const HALO = "rgba(255, 255, 255, 0.85)";
const HALO_WIDTH = 1.4;
/** Starts the id of a picture of a name. Its size, colour and text follow, each on a line. */
const PICTURE = "name\n";
const PICTURE_PIXEL_RATIO = 2;

/** @type {Expression} */
const NAME = ["to-string", ["get", "name"]];
/** As the default style has it, or as Shortbread does. @type {Expression} */
const LATIN_NAME = ["to-string", ["coalesce", ["get", "name_latin"], ["get", "name_en"]]];

/** @type {(first: string, end: string) => Expression} */
const startsBetween = (first, end) => ["all", [">=", NAME, first], ["<", NAME, end]];

/** From Greek on, but for the Latin letters of Vietnamese, and punctuation. @type {Expression} */
const IS_NOT_LATIN = ["all", [">=", NAME, "\u0370"], ["!", startsBetween("\u1e00", "\u2d00")]];

/**
 * MapLibre sets letters one by one, from the left. That garbles Arabic, Thaana and the scripts of India, as it knows, and
 * Thai and Lao too.
 * @type {Expression}
 */
const NEEDS_PICTURE = ["any", ["!", ["is-supported-script", NAME]], startsBetween("\u0e00", "\u0f00")];

/**
 * @param {number} size
 * @param {string | Expression} colour
 * @param {string} separator between the two names
 * @returns {Expression}
 */
function nameText(size, colour, separator) {
  /** @type {Expression} */
  const addsLatin = ["all", IS_NOT_LATIN, ["!", ["in", LATIN_NAME, NAME]]];
  /** @type {Expression} */
  const latin = ["case", addsLatin, ["concat", separator, LATIN_NAME], ["==", NAME, ""], LATIN_NAME, ""];
  /** @type {Expression} */
  const picture = ["image", ["concat", PICTURE, size, "\n", colour, "\n", NAME]];
  return ["case", NEEDS_PICTURE, ["format", picture, {}, latin, {}], ["format", NAME, {}, latin, {}]];
}

/**
 * The parts of a layer that writes names.
 * @param {number} size in pixels. `layout` may vary it with the zoom
 * @param {string | Expression} colour
 * @param {import("maplibre-gl").SymbolLayerSpecification["layout"]} [layout]
 * @returns {Pick<import("maplibre-gl").SymbolLayerSpecification, "type" | "layout" | "paint">}
 */
export function label(size, colour, layout = {}) {
  const text = nameText(size, colour, layout["symbol-placement"] === "line" ? "  " : "\n");
  return {
    type: "symbol",
    layout: { "text-field": text, "text-size": size, "text-font": FONTS, "text-max-width": 8, ...layout },
    paint: { "text-color": colour, "text-halo-color": HALO, "text-halo-width": HALO_WIDTH },
  };
}

/**
 * @param {string} text
 * @param {number} size
 * @param {string} colour
 * @returns {ImageData}
 */
function pictureOf(text, size, colour) {
  const font = `${size * PICTURE_PIXEL_RATIO}px ${FONTS.join()}, sans-serif`;
  const halo = HALO_WIDTH * PICTURE_PIXEL_RATIO;
  const canvas = document.createElement("canvas");
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
  context.font = font;
  const box = context.measureText(text);
  const [left, top] = [box.actualBoundingBoxLeft + halo, box.actualBoundingBoxAscent + halo];
  canvas.width = Math.ceil(left + box.actualBoundingBoxRight + halo);
  canvas.height = Math.ceil(top + box.actualBoundingBoxDescent + halo);
  // A new size has reset the font.
  Object.assign(context, { font, fillStyle: colour, strokeStyle: HALO, lineWidth: 2 * halo, lineJoin: "round" });
  context.strokeText(text, left, top);
  context.fillText(text, left, top);
  return context.getImageData(0, 0, canvas.width, canvas.height);
}

/**
 * Has the browser write the names that MapLibre cannot.
 * @param {import("maplibre-gl").Map} map
 */
export function drawNamesOnDemand(map) {
  map.on("styleimagemissing", ({ id }) => {
    if (!id.startsWith(PICTURE)) return;
    const [size, colour, ...lines] = id.slice(PICTURE.length).split("\n");
    map.addImage(id, pictureOf(lines.join(" "), Number(size), colour), { pixelRatio: PICTURE_PIXEL_RATIO });
  });
}
