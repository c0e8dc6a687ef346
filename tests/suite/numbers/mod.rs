//! Numbers and measures as contributors write them.

mod columns;
mod generated;
mod old_imports;

use crate::support::Db;
use columns::{Read, is_near, nodes, read_all};

const FOOT: f64 = 0.3048;
const INCH: f64 = 0.0254;

/// Each number comes with the ways to write it, and `|` parts the texts.
#[track_caller]
fn assert_reads(column: fn(&Read) -> Option<f64>, numbers: &[(f64, &str)], unreadable: &str) {
    let readable = numbers.iter().flat_map(|&(number, texts)| texts.split('|').map(move |text| (text, Some(number))));
    let (texts, expected): (Vec<_>, Vec<_>) = readable.chain(unreadable.split('|').map(|text| (text, None))).unzip();
    let mut wrong = Vec::new();
    for ((text, expected), read) in texts.iter().zip(expected).zip(read_all(&texts)) {
        let found = column(&read);
        if !expected.map_or(found.is_none(), |expected| is_near(found, expected)) {
            wrong.push(format!("{text:?} is {found:?}, and not {expected:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn whole_numbers() {
    let numbers = [
        (326_280.0, "326 280|326\u{a0}280|326\u{202f}280|326\u{2009}280|326'280|326’280|٣٢٦٬٢٨٠|۳۲۶۲۸۰|３２６２８０"),
        (1_234_567.0, "1,234,567|1.234.567|12,34,567|१२,३४,५६७|1 234 567,00|1,234,567.0|1.234567e6"),
        (2.0, "2|2.0|2,0|2.00|+2| 2 |02|\u{200f}٢"),
        (-1.0, "-1|−1|–1|\u{61c}-١|-1.0"),
        (1000.0, "1e3"),
        (0.0, "0.000|0,0"),
    ];
    let unreadable = "1,234|1.234|1.000|1,000|1250.000|1,00000|1.000000|2.5|2,5|0,123|1 2|12 34|0 123|1234 567|1,23,45|1,234 567|\
        3;4|3-4|1/2|5'11|2020-01-31|31.1.2020|5M|5k|12 m|3000+|~5|--5|- 5|1٢|1e-400|1e30|9 999 999 999 999 999 999|²|-|½";
    assert_reads(|read| read.whole, &numbers, unreadable);
}

#[test]
fn decimal_numbers() {
    let numbers = [
        (12.5, "12.5|12,5|12,50|١٢٫٥|１２．５|12½|12 1/2|1.25e1"),
        (1.234, "1.234|1,2340|١٫٢٣٤"),
        (0.123, "0,123|.123|0.123"),
        (1234.567, "1,234.567|1.234,567|1 234,567|1'234.567|1234,567"),
        (-0.5, "−0,5|-½"),
    ];
    let unreadable = "1,234|١.٢٣٤|1, 2|1,2,3|1.2.3|1,234,5|1.234.5|12,|,5|1 2|1/2|3;4|12 m|nan|inf|1e999|,|1,5e3";
    assert_reads(|read| read.decimal, &numbers, unreadable);
}

#[test]
fn lengths() {
    let five_eleven =
        "5'11\"|5'11|5' 11\"|5'11''|5’11”|5′11″|5'-11\"|5 ft 11 in|5ft11|5 feet, 11 inches|5 ft. 11 in.|71\"|71''";
    let numbers = [
        (12.5, "12,5|12,5 m|12.5m|12.5 M|12,5 м|12.5 mts|1250 cm|12 500 mm|0,0125 km|١٢٫٥ م"),
        (1.234, "1.234|1.234 m"),
        (12_000.0, "12'000|12’000 m|12 000|12 km|12'000 m ü. M."),
        (12_000.0 * FOOT, "12'000'|12 000 ft"),
        (5.0 * FOOT + 11.0 * INCH, five_eleven),
        (5.0 * FOOT + 6.5 * INCH, "5'6.5\"|5'6½\"|5' 6 1/2\""),
        (-5.0 * FOOT - 6.0 * INCH, "-5'6\"|−5 ft 6 in"),
        (6.5 * FOOT, "6.5'|6,5 ft|6.5 ft."),
        (2.5 * 1609.344, "2.5 mi|2,5 miles"),
    ];
    let unreadable = "1,234|1,234 m|1,234 ft|2.850 msnm|2'50|2'5 m|5'-6'|5'-6|5'6\"-6'|5.5'6\"|1'234\"|6'000 in|5'6 7|5';6'|3 nm|3 ml|\
        3-4 m|3 m;4 m|1 m 80|3 m²|30 mph|m|'|\"|tall";
    assert_reads(|read| read.metres, &numbers, unreadable);
}

#[test]
fn speeds() {
    let numbers =
        [(50.0, "50|50 km/h|50,0|٥٠|50 км/ч"), (7.5 * 1.609_344, "7.5 mph|7,5 mph"), (14.816, "8 knots|8 kt")];
    assert_reads(|read| read.kmh, &numbers, "80 100|50,100|50;80|50-80|50 m|RU:urban|none");
}

#[test]
fn the_default_style_reads_ordinary_numbers_and_counts_those_with_two_meanings() {
    let db = Db::new();
    let cities = nodes("place=city,name=City,population", &["326 280", "1,234,567", "326,280", "326.280"]);
    let house =
        "n5 x0 y0\nn6 x0.001 y0\nn7 x0 y0.001\nw1 Tbuilding=yes,building:levels=2.0,height=12%2c%5 Nn5,n6,n7,n5";
    let summary = db.import_opl(&(cities + house), "default", &[]);
    assert_eq!(db.rows("SELECT population FROM places ORDER BY osm_id"), ["326280", "1234567", "~", "~"]);
    assert_eq!(db.value("SELECT levels, height FROM buildings"), "2|12.5");
    assert_eq!((&summary["misfits"][0]["column"], &summary["misfits"][0]["count"]), (&"population".into(), &2.into()));
    assert_eq!(crate::support::mvt::read_tile(&db, [4, 8, 8])["places"].len(), 2);
}

#[test]
fn a_bound_is_in_the_unit_of_its_key() {
    // The first two values of each pass.
    let cases = [
        ("v", "{gt: 10}", ["12,5", "1 000", "12 m", "12,500"]),
        ("roof:height", "{gt: 10}", ["12 m", "40 ft", "30 ft", "50 cm"]),
        ("maxspeed", "{not: {lte: 50}}", ["40 mph", "60", "30 mph", "50,0"]),
        ("population", "{lt: 2000}", ["1 234", "12.0", "326.280", "1,234"]),
        ("ele:ft", "{lt: 10}", ["9", "9,5", "12 ft", "12"]),
        ("distance", "{gt: 1}", ["1.234", "2,5", "500 m", "5 km"]),
    ];
    let tables: String = cases
        .iter()
        .zip(0..)
        .map(|((key, test, ..), n)| format!("  t{n}: {{geometry: point, where: {{'{key}': {test}}}}}\n"))
        .collect();
    let tags = |id: usize| cases.map(|(key, _, values)| format!("{key}={}", columns::escape(values[id - 1]))).join(",");
    let db = Db::new();
    db.import_opl(
        &(1..=4).map(|id| format!("n{id} T{} x0 y0\n", tags(id))).collect::<String>(),
        &format!("tables:\n{tables}"),
        &[],
    );
    for ((key, ..), n) in cases.into_iter().zip(0..) {
        assert_eq!(db.rows(&format!("SELECT osm_id FROM t{n} ORDER BY 1")), ["1", "2"], "{key}");
    }
}

#[test]
fn arithmetic_reads_tags_as_columns_do_and_constants_as_they_are() {
    let cases = [
        ("{sum: [lanes, 1]}", "4"),
        ("{min: [lanes, 2]}", "2"),
        ("{max: [absent, -0.5]}", "-0.5"),
        ("{sum: [lanes, {tag: 1}]}", "10"),
        ("{sum: [v, 1.000]}", "3.5"),
        ("{max: [height, 3]}", "12.5"),
        ("{tag: v, times: 2, type: integer}", "5"),
        ("{tag: v, range: [2, 3]}", "2.5"),
        ("{tag: v, digits: 1}", "2"),
        ("{tag: lanes, lookup: {3: '2,5'}, times: 2}", "~"),
        ("{tag: v, parse: exact}", "~"),
        ("{tag: v, parse: leading}", "2"),
    ];
    let columns: String = cases.iter().zip(0..).map(|((value, _), n)| format!("      c{n}: {value}\n")).collect();
    let db = Db::new();
    let style = format!("tables:\n  t:\n    geometry: point\n    columns:\n{columns}");
    db.import_opl("n1 Tlanes=3,1=7,v=2%2c%5,height=12%2c%5m x0 y0", &style, &[]);
    for ((value, expected), n) in cases.into_iter().zip(0..) {
        assert_eq!(db.value(&format!("SELECT c{n} FROM t")), expected, "{value}");
    }
    let style =
        db.write("bad.yaml", "tables: {t: {geometry: point, columns: {c: {constant: '1 000', type: integer}}}}");
    db.osmgres(&["style", "check", &style]).fails(2, "does not fit the type integer");
}
