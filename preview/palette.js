// The colours of the base maps.

export const LAND = "#f6f3ed";
export const WATER = "#a5cbe8";
export const WATER_TEXT = "#3f78a6";
/** Clear, as a reef often includes its islands. */
export const REEF = "rgba(205, 238, 240, 0.55)";
export const GLACIER = "#e6f1f6";
export const GREEN = "#b9d9a3";
export const BUILDING = "#d9cfc2";
export const BUILDING_EDGE = "#c9bcab";
export const BUILDING_PART = "#b9a891";
export const PAVEMENT = "#e6e4e0";
export const MAIN_ROAD = "#f2c76b";
export const ROAD_TEXT = "#54504a";
export const RAILWAY = "#8f9499";
export const RUNWAY = "#bdbdcb";
export const FERRY = "#5f93c4";
export const BORDER = "#9a7fae";
export const PLACE = "#3b4045";
export const ADDRESS = "#978c7e";
export const POI = "#b0631a";
export const TRANSPORT = "#2f7fb5";

/** By `kind`. @type {[string, string[]][]} */
export const LAND_COLOURS = [
  ["#cbe2ba", ["forest", "wood"]],
  ["#d5e5c3", ["scrub", "heath", "wetland", "orchard", "vineyard", "allotments", "cemetery", "grave_yard"]],
  ["#d5e5c3", ["swamp", "bog", "string_bog", "wet_meadow", "marsh", "plant_nursery"]],
  ["#e2edcf", ["meadow", "grass", "grassland", "village_green", "greenfield"]],
  ["#cfe8bd", ["park", "garden", "recreation_ground", "golf_course", "miniature_golf", "playground", "sports_centre", "stadium"]],
  ["#b9dec0", ["pitch"]],
  ["#f1efd9", ["farmland", "farmyard", "greenhouse_horticulture"]],
  ["#ece7e0", ["residential", "garages", "construction", "brownfield"]],
  ["#efe3df", ["commercial", "retail", "hospital"]],
  ["#e6e1e6", ["industrial", "railway", "quarry", "landfill", "aerodrome", "apron"]],
  ["#f3ecd3", ["school", "college", "university"]],
  [PAVEMENT, ["parking", "pedestrian", "bare_rock", "scree", "shingle"]],
  ["#f6ecc8", ["beach", "sand"]],
  [GLACIER, ["glacier"]],
  ["#f3eedd", ["island", "islet"]],
];

/** By the key that makes something a point of interest. @type {[string, string[]][]} */
export const POI_COLOURS = [
  ["#6c62b5", ["shop", "craft", "office"]],
  [TRANSPORT, ["railway", "highway", "aeroway"]],
  ["#43884b", ["leisure", "natural"]],
  ["#a1548c", ["tourism", "historic"]],
  ["#c24f55", ["healthcare"]],
];

/** From the least to the greatest: kinds, fill, casing, and the width at zoom 18. @type {[string[], string, string, number][]} */
export const ROADS = [
  [["service", "pedestrian", "living_street", "busway"], "#fff", "#d6cfc5", 8],
  [["residential", "unclassified", "road"], "#fff", "#cfc7bb", 14],
  [["tertiary", "tertiary_link"], "#fff", "#c2b9ab", 18],
  [["secondary", "secondary_link"], "#fdf3c8", "#cdbb83", 20],
  [["primary", "primary_link"], "#fbdf9b", "#d2a95a", 22],
  [["motorway", "motorway_link", "trunk", "trunk_link"], "#f7b98a", "#d38b55", 24],
];

/** For the panel: a colour, and the layers of either base map that it stands for. @type {[string, string[]][]} */
export const SWATCHES = [
  [WATER, ["sea", "water", "waterways", "ocean", "water_polygons", "water_lines"]],
  [WATER_TEXT, ["water_polygons_labels", "water_lines_labels"]],
  [GREEN, ["landuse", "land"]],
  [BUILDING_EDGE, ["buildings"]],
  [BUILDING_PART, ["building_parts"]],
  [PAVEMENT, ["piers", "pier_lines", "pier_polygons", "dam_lines", "dam_polygons", "bridges", "sites", "street_polygons"]],
  [MAIN_ROAD, ["roads", "streets"]],
  [RAILWAY, ["railways", "aerialways"]],
  [RUNWAY, ["aeroways"]],
  [FERRY, ["ferries"]],
  [BORDER, ["boundaries", "boundary_labels"]],
  [POI, ["pois"]],
  [TRANSPORT, ["public_transport"]],
  [ADDRESS, ["addresses"]],
  [PLACE, ["places", "place_labels", "street_labels", "street_labels_points", "streets_polygons_labels"]],
];
