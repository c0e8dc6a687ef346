// The base map of the default style. Of two labels, the later wins the room.

import * as draw from "./basemap.js";
import { from, kindIs } from "./basemap.js";
import * as colours from "./palette.js";

/** @type {Expression} */
const IS_CAPITAL = ["all", ["==", ["get", "capital"], 2], kindIs("city", "town", "village")];

/** @type {Layer[]} */
const layers = [
  draw.landCover("landuse"),
  // These are all that an import without the sea has of a coast.
  { ...from("landuse", "shores"), type: "line", filter: kindIs("island", "islet"), paint: { "line-color": colours.WATER } },
  draw.areas("sea", "areas", colours.WATER),
  draw.areas("landuse", "reefs", colours.REEF, kindIs("reef")),
  draw.waterways("waterways"),
  draw.areas("water", "areas", colours.WATER),
  draw.ferries("ferries"),
  draw.areas("piers", "areas", colours.LAND),
  draw.piers("piers"),
  draw.areas("aeroways", "areas", colours.RUNWAY),
  draw.runways("aeroways"),
  draw.buildings("buildings"),
  { ...from("building_parts", "outlines"), type: "line", paint: { "line-color": colours.BUILDING_PART, "line-width": 0.7 } },
  ...draw.roads("roads"),
  ...draw.railways("railways"),
  draw.borders("boundaries", kindIs("administrative")),

  draw.houseNumbers("addresses"),
  draw.namesAlongLines("ferries", colours.WATER_TEXT, 13),
  draw.namesAlongLines("waterways", colours.WATER_TEXT, 12),
  draw.lakeNames("water", 13),
  ...draw.pointsOfInterest("pois", draw.colourBy(["get", "category"], colours.POI_COLOURS, colours.POI)),
  draw.namesAlongLines("roads", colours.ROAD_TEXT, 14),
  ...draw.smallPlaces("places"),
  draw.places("places", "state", kindIs("state", "province")),
  draw.places("places", "town", ["all", kindIs("town"), ["!", IS_CAPITAL]]),
  draw.places("places", "city", ["all", kindIs("city"), ["!", IS_CAPITAL]]),
  draw.places("places", "country", kindIs("country")),
  draw.places("places", "capital", IS_CAPITAL),
];

export default layers;
