//! The SQL functions that come with an import.
//!
//! None has its schema's name in its text. Those that call another are written as `RETURN expression`,
//! which the server stores parsed, so they follow a schema that is renamed.

use anyhow::{Context, Result};
use postgres_types::Type;

use super::{Session, TargetSchema, bookkeeping, identifier, literal, template, tiles};
use crate::schema::{Schema, TableName};

/// The first server version that takes `RETURN expression` as a body.
const PARSED_BODIES_VERSION: i32 = 140_000;

struct Function {
    name: &'static str,
    argument_types: &'static str,
    definition: &'static str,
    /// Whether it reads no table, and so serves all imports of the schema.
    is_shared: bool,
}

/// Each comes after those that it calls.
const HELPERS: [Function; 6] = [
    Function {
        name: "osmgres_box",
        argument_types: "float8, float8, float8, float8",
        definition: include_str!("../../sql/functions/box.sql"),
        is_shared: true,
    },
    Function {
        name: "osmgres_box_of_circle",
        argument_types: "float8, float8, float8",
        definition: include_str!("../../sql/functions/box_of_circle.sql"),
        is_shared: true,
    },
    Function {
        name: "osmgres_index_boxes",
        argument_types: "geometry",
        definition: include_str!("../../sql/functions/index_boxes.sql"),
        is_shared: true,
    },
    Function {
        name: "within_box",
        argument_types: "geometry, float8, float8, float8, float8",
        definition: include_str!("../../sql/functions/within_box.sql"),
        is_shared: true,
    },
    Function {
        name: "within_circle",
        argument_types: "geometry, float8, float8, float8",
        definition: include_str!("../../sql/functions/within_circle.sql"),
        is_shared: true,
    },
    Function {
        name: "within_polygon",
        argument_types: "geometry, geometry",
        definition: include_str!("../../sql/functions/within_polygon.sql"),
        is_shared: true,
    },
];
const DRAW_TILE: Function = Function {
    name: "osmgres_draw_tile",
    argument_types: "int, int, int, regnamespace",
    definition: include_str!("../../sql/functions/draw_tile.sql"),
    is_shared: false,
};
const TILES: Function = Function {
    name: tiles::FUNCTION,
    argument_types: "int, int, int",
    definition: include_str!("../../sql/functions/tiles.sql"),
    is_shared: false,
};

impl Function {
    fn name_in(&self, target: &TargetSchema) -> String {
        if self.is_shared { self.name.into() } else { target.import.own_function(self.name) }
    }

    fn signature(&self, target: &TargetSchema) -> String {
        format!("{}({})", target.table(&self.name_in(target)), self.argument_types)
    }

    fn is_foreign(&self, session: &Session, target: &TargetSchema) -> Result<bool> {
        let sql = include_str!("../../sql/foreign_function.sql");
        Ok(!session.query(sql, &[(&self.signature(target), Type::TEXT)])?.is_empty())
    }

    /// An older server gets the expression as text, which names the schema.
    fn template(&self, target: &TargetSchema) -> String {
        match self.definition.split_once("\nRETURN ") {
            Some((head, expression)) if target.version < PARSED_BODIES_VERSION => {
                format!("{head} AS $$\n-- osmgres: {}\nSELECT {expression}$$", self.name)
            }
            _ => self.definition.to_owned(),
        }
    }
}

/// What becomes of the tile function, and with it of the generalised copies.
pub enum Tiles<'a> {
    Of(&'a Schema),
    /// It draws tables of an earlier import, which all stay.
    Kept,
    Dropped,
}

impl<'a> Tiles<'a> {
    /// `leaving` are the tables that are about to be replaced or dropped.
    pub fn plan(
        session: &Session,
        target: &TargetSchema,
        schema: Option<&'a Schema>,
        leaving: &[TableName],
    ) -> Result<Tiles<'a>> {
        if let Some(schema) = schema.filter(|schema| schema.has_tiles()) {
            return Ok(Tiles::Of(schema));
        }
        let sql = "SELECT string_agg(prosrc, '') FROM pg_proc WHERE oid IN (to_regprocedure($1), to_regprocedure($2))";
        let signatures = [(&TILES.signature(target) as _, Type::TEXT), (&DRAW_TILE.signature(target) as _, Type::TEXT)];
        let Some(body) = session.query_one(sql, &signatures)?.get::<_, Option<String>>(0) else {
            return Ok(Tiles::Dropped);
        };
        let is_drawn =
            |name: &String| body.contains(&format!("{} t ", identifier(name))) || body.contains(&literal(name));
        let mut local_names = leaving.iter().filter(|table| table.schema.is_none()).map(|table| &table.name);
        Ok(if local_names.any(is_drawn) { Tiles::Dropped } else { Tiles::Kept })
    }
}

/// Makes the functions fit the schema's tables and those of `tables` that lie elsewhere,
/// and returns the names of those that it may not touch.
///
/// They are replaced in place, so their grants and the views that call them stay. They go to the
/// `owner` of the tables, so that whoever may replace those may replace them too.
pub fn install(
    session: &Session,
    target: &TargetSchema,
    tiles: &Tiles,
    tables: &[TableName],
    owner: Option<&str>,
) -> Result<Vec<String>> {
    target.lock_shared_functions(session)?;
    let tables = &[tables, &bookkeeping::tables_of_all_imports(session, target)?].concat();
    let other_srids: String = session
        .query_one(include_str!("../../sql/other_srids.sql"), &[(&target.schemas_with(tables), Type::TEXT_ARRAY)])?
        .get(0);
    let layers = if let Tiles::Of(schema) = tiles { tiles::layers(schema) } else { String::new() };
    let schema_name = identifier(&target.schema);
    let values = [
        ("schema", &*schema_name),
        ("schema_text", &literal(&schema_name)),
        ("postgis", &identifier(target.postgis.as_deref().unwrap_or("public"))),
        ("other_srids", &literal(&other_srids)),
        // Catching an error takes a subtransaction, which a parallel query cannot have.
        ("parallel", if other_srids == "{}" { "SAFE" } else { "UNSAFE" }),
        ("layers", &layers),
        ("tiles", &TILES.name_in(target)),
        ("draw_tile", &DRAW_TILE.name_in(target)),
    ];
    let mut wanted = Vec::from(HELPERS);
    let mut unwanted = Vec::new();
    match tiles {
        Tiles::Of(_) => wanted.extend([DRAW_TILE, TILES]),
        Tiles::Dropped => unwanted.extend([TILES, DRAW_TILE]),
        Tiles::Kept => {}
    }

    let mut statements = Vec::new();
    let mut untouchable = Vec::new();
    for function in wanted {
        if function.is_foreign(session, target)? {
            untouchable.push(function.name_in(target));
            continue;
        }
        let signature = function.signature(target);
        statements.push(template::fill(&function.template(target), &values));
        statements.extend(owner.map(|owner| format!("ALTER FUNCTION {signature} OWNER TO {}", identifier(owner))));
        if let (Tiles::Of(schema), tiles::FUNCTION) = (tiles, function.name) {
            let tilejson = tiles::tilejson(schema).to_string();
            statements.push(format!("COMMENT ON FUNCTION {signature} IS {}", literal(&tilejson)));
        }
    }
    for function in unwanted {
        if function.is_foreign(session, target)? {
            untouchable.push(function.name_in(target));
            break;
        }
        statements.push(format!("DROP FUNCTION IF EXISTS {}", function.signature(target)));
    }
    // Checking would load the PostGIS library, while readers wait.
    let sql = format!("SET LOCAL check_function_bodies = off; {}; RESET check_function_bodies", statements.join(";\n"));
    session.execute(&sql).context("cannot replace the SQL functions")?;
    Ok(untouchable)
}

/// Replaces the functions of the first release, which have their schema's name in their text.
pub fn upgrade(session: &Session, target: &TargetSchema, schema: &Schema) -> Result<()> {
    let sql = include_str!("../../sql/outdated_functions.sql");
    let outdated = session.query(sql, &[(&target.schema, Type::TEXT)])?;
    let Some(row) = outdated.first().filter(|_| target.version >= PARSED_BODIES_VERSION) else { return Ok(()) };
    let tiles = if schema.has_tiles() { Tiles::Of(schema) } else { Tiles::Kept };
    install(session, target, &tiles, &schema.table_names(), Some(row.get("owner"))).map(drop)
}

/// A function of ours that is in the database.
#[derive(PartialEq)]
pub struct Installed {
    pub oid: u32,
    pub name: String,
    pub signature: String,
    pub is_shared: bool,
}

/// The import's own and the shared ones, as far as osmgres made them and this role may drop them.
pub(super) fn installed(session: &Session, target: &TargetSchema) -> Result<Vec<Installed>> {
    let mut found = Vec::new();
    // Their signatures name its type, so they cannot outlast it.
    if target.postgis.is_none() {
        return Ok(found);
    }
    for function in HELPERS.iter().chain(&[DRAW_TILE, TILES]) {
        let signature = function.signature(target);
        let oid = session.query_one("SELECT to_regprocedure($1)::oid", &[(&signature, Type::TEXT)])?.get(0);
        if let Some(oid) = oid
            && !function.is_foreign(session, target)?
        {
            found.push(Installed { oid, name: function.name_in(target), signature, is_shared: function.is_shared });
        }
    }
    Ok(found)
}
