//! The functions that the Lua code in `runtime/` calls. Scripts never see them.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use mlua::{BString, Error, FromLuaMulti, IntoLuaMulti, Lua, Result, Table, Value};

use super::define::expire::LuaExpireOutput;
use super::define::{self, TableDefinition, ValueType};
use super::error::innermost_message;
use super::held::{Held, LuaGeometry};
use super::inserts::Trouble;
use super::locator::LuaLocator;
use super::open_lot::OpenLot;
use super::program::Program;
use super::values::{self, Given};
use super::{geometry, layout};
use crate::feature::Construction;
use crate::osm::Kind;
use crate::style::yaml::numbers::peers;

/// The `as_*` methods. Lua knows each by its position here.
const CONSTRUCTIONS: [(&str, Construction); 7] = [
    ("point", Construction::Point),
    ("linestring", Construction::LineString),
    ("polygon", Construction::Polygon),
    ("multipoint", Construction::MultiPoint),
    ("multilinestring", Construction::MultiLineString),
    ("multipolygon", Construction::MultiPolygon),
    ("geometrycollection", Construction::GeometryCollection),
];

/// The Rust side of one Lua state.
pub struct Host {
    pub program: Arc<Program>,
    pub tables: RefCell<Vec<TableDefinition>>,
    pub open_lot: RefCell<Option<OpenLot>>,
}

impl Host {
    /// A table with all its functions.
    pub fn functions(self: &Rc<Host>, lua: &Lua) -> Result<Table> {
        let functions = Functions { host: self, lua, table: lua.create_table()? };
        functions.add("define_table", Host::define_table)?;
        functions.add("describe_columns", Host::describe_columns)?;
        functions.add("construct", Host::construct)?;
        functions.add("bounding_box", Host::bounding_box)?;
        functions.add("member_ways", Host::member_ways)?;
        functions.add("note_null_geometry", Host::note_null_geometry)?;
        functions.add("becomes_null", Host::becomes_null)?;
        functions.add("note_node", Host::note_node)?;
        functions.add("in_id_cache", Host::in_id_cache)?;
        functions.add("mark", Host::mark)?;
        functions.add("note_missed_global", |host, _, name: BString| {
            // Between lots, it is a finaliser that looks.
            let _ = host.with_lot(|lot| {
                lot.missed_globals.add(name);
                Ok(())
            });
            Ok(())
        })?;
        functions.add("note_outside_input", |host, _, ()| {
            host.program.has_outside_input.store(true, Ordering::Relaxed);
            Ok(())
        })?;
        functions.add("is_special_file", |_, _, path: PathBuf| {
            Ok(path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()))
        })?;
        functions.add("recoded_module", |host, _, path: PathBuf| {
            Ok(host.program.recoded_module(&path).map(BString::from))
        })?;
        functions.add("holds_too_much", |_, lua, ()| Ok(Held::with(lua, |held| held.is_over(lua.used_memory()))))?;
        functions.add("keep_geometries", |_, lua, codes: Vec<i64>| {
            Held::with(lua, |held| held.retain(&codes));
            Ok(())
        })?;
        functions.add("warn_once", |host, _, message: String| {
            host.program.warn_once(&message);
            Ok(())
        })?;
        functions.add("classic_number", |_, _, (text, is_real): (BString, bool)| {
            let text = text.to_string();
            Ok(if is_real { peers::classic_real(&text) } else { peers::classic_integer(&text).map(|it| it as f64) })
        })?;
        functions.add("describe_userdata", |_, _, value: Value| describe_userdata(&value))?;
        functions.add("describe_error", |_, _, value: Value| Ok(value.as_error().map(innermost_message)))?;

        let table = functions.table;
        let constructions = CONSTRUCTIONS.iter().enumerate().map(|(number, &(name, _))| (name, number));
        table.set("constructions", lua.create_table_from(constructions)?)?;
        table.set("geometry", geometry::functions(lua)?)?;
        table.set("architecture", std::env::consts::ARCH)?;
        table.set("prints_to_log", self.program.setting.prints_to_log)?;
        table.set("lacks_metadata", self.program.setting.lacks_metadata)?;
        Ok(table)
    }

    #[inline]
    fn with_lot<T>(&self, work: impl FnOnce(&mut OpenLot) -> Result<T>) -> Result<T> {
        // A finaliser can run at any time.
        let mut open_lot = self.open_lot.try_borrow_mut().ok();
        match open_lot.as_deref_mut() {
            Some(Some(open_lot)) => work(open_lot),
            _ => Err(Error::runtime("no object is being processed")),
        }
    }

    fn value_type(&self, table: usize, column: usize) -> Option<ValueType> {
        self.tables.borrow().get(table)?.columns.get(column)?.value_type
    }

    fn define_table(&self, lua: &Lua, fields: Table) -> Result<Table> {
        let Program { setting, catalogue, .. } = &*self.program;
        let log = |message: &str| self.program.warn_once(&format!("Warning: {message}."));
        // A metamethod of the definition may define another table.
        let earlier = self.tables.borrow().clone();
        let mut definition = define::table(&fields, &earlier, &setting.schema, catalogue, &log)
            .map_err(|error| Error::runtime(format!("{error:#}")))?;
        if self.program.record.classic.is_some() {
            // Not even `osm_id` is NOT NULL in the classic tables.
            definition.table.columns.iter_mut().for_each(|column| column.is_not_null = false);
        }
        let number = self.tables.borrow().len();
        self.tables.borrow_mut().push(definition.clone());
        layout::of(lua, number, &definition)
    }

    fn describe_columns(&self, lua: &Lua, table: usize) -> Result<Option<Table>> {
        let definition = self.tables.borrow().get(table).cloned();
        definition.map(|definition| definition.describe_columns(lua)).transpose()
    }

    fn construct(&self, _: &Lua, (position, which, node): (usize, usize, Option<i64>)) -> Result<LuaGeometry> {
        let construction = node.map_or(CONSTRUCTIONS[which].1, Construction::PointOfWay);
        self.with_lot(|lot| lot.construct(position, construction)).map(LuaGeometry)
    }

    fn bounding_box(&self, _: &Lua, position: usize) -> Result<mlua::Variadic<f64>> {
        let bounds = self.with_lot(|lot| lot.with_feature(position, |feature| feature.bounding_box()))?;
        Ok(bounds.into_iter().flatten().collect())
    }

    /// For a tag transform: the tags and the roles of those of a relation's ways that the input has.
    fn member_ways(&self, lua: &Lua, position: usize) -> Result<(Vec<Table>, Vec<String>)> {
        let ways = self.with_lot(|lot| {
            lot.with_feature(position, |feature| {
                let mut ways = Vec::new();
                for member in feature.body.members().iter().filter(|member| member.id.kind == Kind::Way) {
                    let Some(tags) = feature.context.surroundings.tags(member.id) else { continue };
                    let tags: Vec<_> = tags.iter().map(|&(key, value)| (key.to_owned(), value.to_owned())).collect();
                    ways.push((tags, member.role.to_owned()));
                }
                ways
            })
        })?;
        ways.into_iter().map(|(tags, role)| Ok((lua.create_table_from(tags)?, role))).collect()
    }

    fn note_null_geometry(&self, _: &Lua, (position, table, column): (usize, usize, usize)) -> Result<()> {
        self.with_lot(|lot| {
            lot.outcome.inserts.troubles.push((position, Trouble::NullInserted { table, column }));
            Ok(())
        })
    }

    fn becomes_null(&self, _: &Lua, (value, table, column): (Value, usize, usize)) -> Result<bool> {
        let Some(value_type) = self.value_type(table, column) else { return Ok(true) };
        Ok(match value {
            Value::String(text) => values::becomes_null(value_type, Given::Text(&text.as_bytes())),
            Value::Integer(number) => values::becomes_null(value_type, Given::Integer(number)),
            Value::Number(number) => values::becomes_null(value_type, Given::Number(number)),
            _ => true,
        })
    }

    fn note_node(&self, _: &Lua, (table, position): (usize, usize)) -> Result<()> {
        self.with_lot(|lot| {
            let node = lot.id(position).number;
            lot.outcome.noted_nodes.entry(table).or_default().push(node);
            Ok(())
        })
    }

    fn in_id_cache(&self, _: &Lua, (table, nodes): (usize, Vec<i64>)) -> Result<Vec<usize>> {
        Ok(self.program.id_caches.positions(table, &nodes))
    }

    fn mark(&self, _: &Lua, (kind, ids): (String, Vec<i64>)) -> Result<()> {
        let kind = Kind::named(&kind).ok_or_else(|| Error::runtime("no such kind of object"))?;
        self.with_lot(|lot| {
            lot.outcome.marks[kind].extend(ids);
            Ok(())
        })
    }
}

struct Functions<'a> {
    host: &'a Rc<Host>,
    lua: &'a Lua,
    table: Table,
}

impl Functions<'_> {
    fn add<A: FromLuaMulti, R: IntoLuaMulti>(
        &self,
        name: &str,
        function: impl Fn(&Host, &Lua, A) -> Result<R> + 'static,
    ) -> Result<()> {
        let host = Rc::clone(self.host);
        self.table.set(name, self.lua.create_function(move |lua, arguments| function(&host, lua, arguments))?)
    }
}

/// What a value of ours that a script can have while it loads holds. `None` for any other.
fn describe_userdata(value: &Value) -> Result<Option<String>> {
    let Some(userdata) = value.as_userdata() else { return Ok(None) };
    if let Ok(locator) = userdata.borrow::<LuaLocator>() {
        return Ok(Some(locator.describe()));
    }
    userdata.is::<LuaExpireOutput>().then(|| value.to_string()).transpose()
}
