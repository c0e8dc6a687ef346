//! Compiles the three kinds of column: one value, many tags, and geometry.

use super::checks::positive;
use super::compiler::{self, Compiler};
use super::value::check_one_source;
use crate::schema::{GeometryColumn, GeometryType, Reduction, Role, SqlType};
use crate::style::yaml::rules::{ColumnSource, TagSet};
use crate::style::yaml::spec::{ColumnType, GeomSpec, NumberSyntax, TableSpec, ValueSpec, WhichTags};
use crate::style::yaml::syntax::{At, Fault, Mark};
use crate::style::yaml::tags::{Patterns, WordSet};
use crate::style::yaml::value::{Step, Value};

/// A column for the schema, and the rule that fills it.
pub(super) struct CompiledColumn {
    pub sql_type: SqlType,
    pub role: Role,
    /// `None` for ids and geometry, which the row writer fills.
    pub source: Option<ColumnSource>,
}

/// What a table's geometry is before a column changes it.
#[derive(Clone, Copy)]
pub(super) struct Base<'a> {
    pub geometry_type: GeometryType,
    pub srid: &'a At<u32>,
}

impl Compiler {
    pub(super) fn column(
        &mut self,
        spec: &ValueSpec,
        mark: Mark,
        table: &TableSpec,
        base: Option<Base>,
    ) -> Result<CompiledColumn, Fault> {
        let [sources, steps, for_tags] = spec.keys();
        check_one_source(&sources, mark)?;
        if let (Some(step), ["tags" | "geom"]) = (steps.first(), &*sources) {
            return Err(mark.fault(format!("`{step}` cannot be combined with `{}`", sources[0])));
        }
        if let Some(which) = spec.tags {
            return self.tags_column(which, spec, mark, table);
        }
        if let Some(geom) = &spec.geom {
            if spec.column_type.is_some()
                || spec.of.is_some()
                || !for_tags.is_empty()
                || geom.name.is_some()
                || geom.default.is_some()
            {
                return Err(mark.fault("a geometry column takes only `geom`, as in {geom: {as: centroid, srid: 4326}}"));
            }
            let base = base.ok_or_else(|| mark.fault("a table with `geometry: none` cannot have a geometry column"))?;
            return self.geometry_column(geom, base, false);
        }
        let column_type = spec.column_type.unwrap_or(spec.natural_type());
        let value = match self.value(spec, mark, Some(column_type))? {
            plain @ Value::Tag(_) if column_type == ColumnType::Text => plain,
            typed @ Value::Then(_, Step::Convert(to, ..)) if to == column_type => typed,
            value => self.converted(value, column_type, NumberSyntax::Strict),
        };
        let role = if value.is_measure() { Role::Measure } else { Role::Value };
        Ok(CompiledColumn { sql_type: sql_type(column_type), role, source: Some(ColumnSource::Value(value)) })
    }

    pub(super) fn geometry_column(
        &mut self,
        spec: &GeomSpec,
        base: Base,
        is_main: bool,
    ) -> Result<CompiledColumn, Fault> {
        let srid = spec.srid.as_ref().unwrap_or(base.srid);
        if self.scope.cuts_lines && srid != base.srid {
            return Err(srid.mark.fault("`max_length` cuts in map units, so all geometry columns must share one srid"));
        }
        let simplify = positive(spec.simplify.as_ref())?;
        let geometry_type = match (spec.reduction, base.geometry_type) {
            _ if spec.geom_type.is_some() => GeometryType::Geometry,
            (Reduction::Centroid | Reduction::LabelPoint, _) => GeometryType::Point,
            // Simplifying can pinch one polygon into two.
            (_, GeometryType::Polygon) if simplify.is_some() => GeometryType::MultiPolygon,
            (_, geometry_type) => geometry_type,
        };
        compiler::projection(srid)?;
        let role =
            Role::Geometry(GeometryColumn { is_main, reduction: spec.reduction, simplify, normalises: spec.normalize });
        Ok(CompiledColumn { sql_type: SqlType::Geometry(geometry_type, srid.value), role, source: None })
    }

    fn tags_column(
        &mut self,
        which: WhichTags,
        spec: &ValueSpec,
        mark: Mark,
        table: &TableSpec,
    ) -> Result<CompiledColumn, Fault> {
        let column_type = spec.column_type.unwrap_or(ColumnType::Jsonb);
        if !matches!(column_type, ColumnType::Jsonb | ColumnType::Hstore) {
            return Err(mark.fault("a column of `tags` has the type jsonb or hstore"));
        }
        if spec.of.is_some() {
            self.require_members("of", mark)?;
        }
        if spec.rename_prefix.is_some() && spec.prefix.is_none() {
            return Err(mark.fault("`rename_prefix` needs the `prefix` that it replaces"));
        }
        let mut left_out = WordSet::default();
        for other in table.columns.values().filter(|other| other.of == spec.of && other.parent.is_none()) {
            if let (WhichTags::Other, Some([key])) = (which, other.tag.as_deref()) {
                left_out.insert(self.vocabulary.intern(key));
            }
        }
        let added = spec.add.iter().flatten().map(|(key, value)| Ok((key.clone(), self.literal(value, None)?)));
        let tags = TagSet {
            whose: spec.of,
            added: added.collect::<Result<_, Fault>>()?,
            left_out,
            prefix: spec.prefix.clone(),
            new_prefix: spec.rename_prefix.clone(),
            only: spec.only.as_deref().map(Patterns::new),
            except: Patterns::new(spec.except.as_deref().unwrap_or_default()),
        };
        let measures = tags.added.iter().filter(|(_, value)| value.is_measure());
        let role = Role::Tags { measure_keys: measures.map(|(key, _)| key.clone()).collect() };
        Ok(CompiledColumn { sql_type: sql_type(column_type), role, source: Some(ColumnSource::Tags(tags.into())) })
    }
}

fn sql_type(column_type: ColumnType) -> SqlType {
    match column_type {
        ColumnType::Text => SqlType::Text,
        ColumnType::Smallint | ColumnType::Direction => SqlType::Smallint,
        ColumnType::Integer => SqlType::Integer,
        ColumnType::Bigint => SqlType::Bigint,
        ColumnType::Real | ColumnType::Metres | ColumnType::Kmh => SqlType::Real,
        ColumnType::Double => SqlType::Double,
        ColumnType::Boolean => SqlType::Boolean,
        ColumnType::Timestamp => SqlType::Timestamp,
        ColumnType::List => SqlType::TextArray,
        ColumnType::Jsonb => SqlType::Jsonb,
        ColumnType::Hstore => SqlType::Hstore,
    }
}
