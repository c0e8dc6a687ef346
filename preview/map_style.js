// Makes a MapLibre style of the user's draw our tiles, with or without a network.

/** MapLibre draws no tile with a label until its font and icons have arrived or failed, which can take minutes. */
const PATIENCE_MS = 3000;
/** MapLibre's own default. */
const DEFAULT_FONTS = ["Open Sans Regular", "Arial Unicode MS Regular"];

/** @param {string} url */
async function isReachable(url) {
  try {
    return (await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) })).ok;
  } catch {
    return false;
  }
}

/**
 * An absolute address, with its `{placeholders}` kept.
 * @param {string} address
 * @param {string} base
 * @param {string} [extension]
 */
function resolve(address, base, extension = "") {
  const url = new URL(address, base);
  url.pathname += extension;
  return url.href.replaceAll("%7B", "{").replaceAll("%7D", "}");
}

/**
 * The lists of fonts that the layers name outright, and not by an expression.
 * @param {Style} style
 * @returns {string[][]}
 */
function fontLists(style) {
  const lists = style.layers.map((layer) => (layer.type === "symbol" ? layer.layout?.["text-font"] : undefined));
  return /** @type {string[][]} */ (lists.filter((list) => Array.isArray(list) && list.every((font) => typeof font === "string")));
}

/**
 * @param {Style} style
 * @param {string} base
 * @returns {Promise<string[]>} what the user should know
 */
async function settleFonts(style, base) {
  if (typeof style.glyphs !== "string") return [];
  const lists = fontLists(style);
  style.glyphs = resolve(style.glyphs, base);
  const sample = style.glyphs.replace("{fontstack}", (lists[0] ?? DEFAULT_FONTS).join()).replace("{range}", "0-255");
  if (await isReachable(sample)) return [];
  delete style.glyphs;
  // MapLibre takes a font's weight from the words of its name.
  for (const list of lists) list.forEach((font, index) => (list[index] = font.replaceAll("_", " ")));
  return ["The map style's fonts cannot be reached, so labels are in the browser's."];
}

/**
 * @param {Style} style
 * @param {string} base
 * @returns {Promise<string[]>} what the user should know
 */
async function settleIcons(style, base) {
  if (!style.sprite) return [];
  const sprites = typeof style.sprite === "string" ? [{ id: "default", url: style.sprite }] : style.sprite;
  const answers = await Promise.all(sprites.map(({ url }) => isReachable(resolve(url, base, ".json"))));
  style.sprite = sprites.filter((_, index) => answers[index]).map(({ id, url }) => ({ id, url: resolve(url, base) }));
  return answers.includes(false) ? ["The map style's icons and patterns cannot be reached, so they are left out."] : [];
}

/**
 * @param {Style} style
 * @param {Table[]} tables
 * @returns {string[]} what the user should know
 */
function missingLayers(style, tables) {
  const read = new Set(style.layers.flatMap((layer) => ("source-layer" in layer && layer["source-layer"]) || []));
  const missing = [...read].filter((name) => !tables.some((table) => table.name === name));
  if (missing.length === 0) return [];
  return [`The map style reads layers that this import lacks: ${missing.join(", ")}.`];
}

/**
 * @param {MapStyle} mapStyle
 * @param {import("maplibre-gl").VectorSourceSpecification} tiles
 * @param {Table[]} tables
 * @returns {Promise<Drawing>}
 */
export async function adapt({ style, url }, tiles, tables) {
  for (const [name, source] of Object.entries(style.sources)) {
    if (source.type === "vector") style.sources[name] = tiles;
  }
  const base = url ?? location.origin;
  const notes = await Promise.all([settleFonts(style, base), settleIcons(style, base)]);
  return { style, notes: [...missingLayers(style, tables), ...notes.flat()] };
}
