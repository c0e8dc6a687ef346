//! The keys that osm2pgsql uses when it is given no style file.

use super::file::Entry;

/// In column order. `*` marks a key that makes an area, and `(n)` and `(w)` one for nodes or ways alone.
const COLUMNS: &str = "\
    access addr:housename addr:housenumber addr:interpolation admin_level aerialway aeroway* amenity* area* \
    barrier bicycle brand bridge boundary building* capital(n) construction covered culvert cutting denomination \
    disused ele(n) embankment foot generator:source harbour* highway historic* horse intermittent junction \
    landuse* layer leisure* lock man_made* military* motorcar name natural* office* oneway operator place* \
    population power* power_source public_transport* railway ref religion route service shop* sport* surface \
    toll tourism* tower:type tracktype(w) tunnel water* waterway* wetland* width wood";

const AREA_KEYS: &str =
    "abandoned:aeroway abandoned:amenity abandoned:building abandoned:landuse abandoned:power area:highway";

const DELETED: &str = "\
    note note:* source source_ref source:* attribution comment fixme created_by odbl odbl:note SK53_bulk:load \
    tiger:* NHD:* nhd:* gnis:* geobase:* accuracy:meters sub_sea:type waterway:type KSJ2:* yh:* osak:* kms:* \
    ngbe:* naptan:* CLC:* 3dshapes:ggmodelk AND_nosr_r import it:fvg:*";

/// What stands in for a file if none is named.
pub fn entries() -> Vec<Entry> {
    let column = |word: &str, sql_type: &str| Entry {
        for_nodes: !word.ends_with("(w)"),
        for_ways: !word.ends_with("(n)"),
        key: word.split(['*', '(']).next().unwrap_or(word).into(),
        sql_type: sql_type.into(),
        makes_area: word.ends_with('*'),
        has_column: true,
        deletes: false,
    };
    let mut entries: Vec<Entry> = COLUMNS.split(' ').map(|word| column(word, "text")).collect();
    entries.extend([column("z_order", "int4"), column("way_area(w)", "real")]);
    let unstored = |key: &str| Entry { key: key.into(), has_column: false, ..column("", "text") };
    entries.extend(AREA_KEYS.split(' ').map(|key| Entry { for_nodes: false, makes_area: true, ..unstored(key) }));
    entries.extend(DELETED.split(' ').map(|key| Entry { deletes: true, ..unstored(key) }));
    entries
}
