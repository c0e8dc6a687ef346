// The base map of Shortbread. Of two labels, the later wins the room.

import * as draw from "./basemap.js";
import { from, kindIs } from "./basemap.js";
import { label } from "./names.js";
import * as colours from "./palette.js";

/** A point of interest has its key as an attribute. @type {Expression} */
const POI_KEY = ["case", ["has", "shop"], "shop", ["has", "tourism"], "tourism", ["has", "historic"], "historic", ["has", "leisure"], "leisure", ""];
/** Shortbread does not say whether a state's capital is a city or a town. @type {Expression} */
const IS_CITY = ["any", kindIs("city"), ["all", kindIs("state_capital"), [">=", ["get", "population"], 100000]]];
/** @type {Expression} */
const IS_COUNTRY = ["==", ["get", "admin_level"], 2];

/** @type {Layer[]} */
const layers = [
  draw.landCover("land"),
  draw.landCover("sites"),
  draw.areas("ocean", "areas", colours.WATER),
  draw.waterways("water_lines"),
  draw.areas("water_polygons", "areas", ["case", kindIs("glacier"), colours.GLACIER, colours.WATER]),
  draw.ferries("ferries"),
  draw.areas("dam_polygons", "areas", colours.LAND),
  draw.piers("dam_lines"),
  draw.areas("pier_polygons", "areas", colours.LAND),
  draw.piers("pier_lines"),
  draw.areas("bridges", "areas", colours.PAVEMENT),
  draw.areas("street_polygons", "areas", ["case", kindIs("runway", "taxiway"), colours.RUNWAY, colours.PAVEMENT]),
  draw.runways("streets"),
  draw.buildings("buildings"),
  ...draw.roads("streets"),
  ...draw.railways("streets"),
  { ...from("aerialways", "lines"), type: "line", paint: { "line-color": colours.RAILWAY, "line-dasharray": [6, 2] } },
  draw.borders("boundaries", ["has", "admin_level"]),

  draw.houseNumbers("addresses"),
  draw.namesAlongLines("ferries", colours.WATER_TEXT, 13),
  draw.namesAlongLines("water_lines_labels", colours.WATER_TEXT, 12),
  draw.lakeNames("water_polygons_labels", 13),
  ...draw.pointsOfInterest("pois", draw.colourBy(POI_KEY, colours.POI_COLOURS, colours.POI), 15),
  ...draw.pointsOfInterest("public_transport", colours.TRANSPORT, 12, ["any", ["!", kindIs("bus_stop", "tram_stop")], [">=", ["zoom"], 15]]),
  { ...from("street_labels_points", "names"), ...label(10.5, colours.ROAD_TEXT), minzoom: 13 },
  { ...from("streets_polygons_labels", "names"), ...label(11.5, colours.ROAD_TEXT), minzoom: 15 },
  draw.namesAlongLines("street_labels", colours.ROAD_TEXT, 14),
  ...draw.smallPlaces("place_labels"),
  draw.places("boundary_labels", "state", ["!", IS_COUNTRY]),
  draw.places("place_labels", "town", ["all", kindIs("town", "state_capital"), ["!", IS_CITY]]),
  draw.places("place_labels", "city", IS_CITY),
  draw.places("boundary_labels", "country", IS_COUNTRY),
  draw.places("place_labels", "capital", kindIs("capital")),
];

export default layers;
