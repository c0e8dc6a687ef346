//! What is known of OpenStreetMap's keys.

/// Keys that say what an object is. Few objects have two of them.
pub const FEATURE_KEYS: &[&str] = &[
    "aeroway", "amenity", "craft", "highway", "landuse", "leisure", "natural", "office", "place", "railway", "shop",
    "tourism", "waterway",
];

/// Further keys whose values are words in lower case, with `_` between them.
const KEYS_OF_WORDS: &[&str] = &[
    "access",
    "aerialway",
    "area",
    "barrier",
    "bicycle",
    "boundary",
    "bridge",
    "building",
    "cuisine",
    "emergency",
    "fee",
    "foot",
    "healthcare",
    "historic",
    "junction",
    "lit",
    "man_made",
    "military",
    "oneway",
    "power",
    "public_transport",
    "religion",
    "route",
    "service",
    "sport",
    "surface",
    "tracktype",
    "tunnel",
    "type",
    "water",
    "wheelchair",
];

const KEYS_OF_NUMBERS: &[&str] = &[
    "admin_level",
    "building:levels",
    "capacity",
    "ele",
    "height",
    "lanes",
    "layer",
    "maxheight",
    "maxspeed",
    "maxweight",
    "population",
    "voltage",
    "width",
];

/// These, and the keys that start with one of them and a colon, hold any text.
const KEYS_OF_TEXT: &[&str] = &[
    "addr",
    "brand",
    "contact",
    "description",
    "destination",
    "fixme",
    "inscription",
    "name",
    "network",
    "note",
    "opening_hours",
    "operator",
    "phone",
    "ref",
    "source",
    "url",
    "website",
    "wikidata",
    "wikipedia",
];

/// Keys that have no real key one letter away.
const OFTEN_MISSPELT: &[&str] = &[
    "admin_level",
    "amenity",
    "boundary",
    "building",
    "building:levels",
    "height",
    "highway",
    "landuse",
    "leisure",
    "maxspeed",
    "natural",
    "population",
    "railway",
    "surface",
    "tourism",
    "waterway",
];

/// Values of `route`, which are taken for types of relation.
pub const ROUTES: &[&str] = &["bicycle", "bus", "ferry", "foot", "hiking", "mtb", "road", "subway", "train", "tram"];

/// Whether its values are words in lower case.
pub fn holds_words(key: &str) -> bool {
    FEATURE_KEYS.contains(&key) || KEYS_OF_WORDS.contains(&key)
}

/// Whether its values are numbers or measures.
pub fn holds_numbers(key: &str) -> bool {
    KEYS_OF_NUMBERS.contains(&key)
}

/// Whether its values can have any punctuation.
pub fn holds_text(key: &str) -> bool {
    let stem = key.split(':').next().unwrap_or(key);
    KEYS_OF_TEXT.contains(&stem) || stem.ends_with("_name") || stem.ends_with("_ref") || key.ends_with(":conditional")
}

/// Whether it is one of the common keys.
pub fn is_key(key: &str) -> bool {
    holds_words(key) || holds_numbers(key) || holds_text(key)
}

/// The common key of which this is another spelling.
pub fn usual_spelling(key: &str) -> Option<String> {
    let lower = key.to_lowercase();
    // `FIXME` is as common as `fixme`, and capitals after a colon are usual, as in `ref:INSEE`.
    if key.starts_with(char::is_uppercase) && is_key(&lower) && lower != "fixme" {
        return Some(lower);
    }
    if let Some(usual) = key_for_word(key) {
        return Some(usual.into());
    }
    let with_colon = key.replacen('_', ":", 1);
    let is_language = |code: &str| code.len() == 2 && code.bytes().all(|letter| letter.is_ascii_lowercase());
    if key.starts_with("addr_") || key.strip_prefix("name_").is_some_and(is_language) {
        return Some(with_colon);
    }
    let is_near = |usual: &&&str| strsim::damerau_levenshtein(key, usual) == 1;
    let is_another_word = ["weight", "tourist"].contains(&key);
    OFTEN_MISSPELT.iter().find(is_near).filter(|_| !is_another_word).map(|&usual| usual.to_owned())
}

/// The key for which people write an everyday word.
fn key_for_word(word: &str) -> Option<&'static str> {
    Some(match word {
        "elevation" | "altitude" => "ele",
        "levels" | "floors" => "building:levels",
        "max_speed" | "speed_limit" => "maxspeed",
        "addr" => "addr:*",
        "street" => "addr:street",
        "housenumber" | "house_number" => "addr:housenumber",
        "postcode" | "zip" | "addr:zip" => "addr:postcode",
        _ => return None,
    })
}

/// The condition for what people guess to be tagged in this way.
pub fn usual_tag(key: &str, value: &str) -> Option<String> {
    let (key, value) = match (key, value) {
        ("route", "bike" | "cycle" | "cycling") => ("route", "bicycle"),
        ("route", "hike") => ("route", "hiking"),
        ("natural", "forest") | ("landuse", "wood") => return Some("[{landuse: forest}, {natural: wood}]".into()),
        ("natural", "lake") => ("water", "lake"),
        ("natural", "mountain") => ("natural", "peak"),
        ("natural", "river" | "stream") => ("waterway", value),
        ("amenity", "supermarket" | "bakery") => ("shop", value),
        ("amenity", "hotel" | "museum") => ("tourism", value),
        ("amenity" | "landuse", "park" | "playground") => ("leisure", value),
        ("amenity", "bus_stop") => ("highway", value),
        ("amenity", "toilet") => ("amenity", "toilets"),
        ("amenity", "church") => ("amenity", "place_of_worship"),
        ("amenity", "gas_station" | "petrol_station") => ("amenity", "fuel"),
        _ => return None,
    };
    Some(format!("{{{key}: {value}}}"))
}

/// Whether it says something of its own for each object, so that it is never just `yes`.
pub fn is_never_yes(key: &str) -> bool {
    ["name", "ref", "website", "wikidata", "addr:housenumber", "addr:street", "ele", "height"].contains(&key)
}
