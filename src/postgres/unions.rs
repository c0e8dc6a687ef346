//! Reads and replaces the merged areas of a published tile copy.

use anyhow::{Context, Result};
use itertools::Itertools;
use postgres_types::Type;

use super::{Session, TargetSchema, identifier};
use crate::derive::merged::{Part, Union};
use crate::geometry::TileCell;
use crate::rows::{self, RowBytes, fields};
use crate::schema::{
    COPY_CELL, COPY_GEOMETRY, COPY_MAX_ZOOM, COPY_MIN_ZOOM, COPY_PART_OF, COPY_SIZE, COPY_UNION, CopyColumns,
    GeometryType, Table,
};

/// The unions of one tile copy, within the open transaction.
pub struct Unions<'a> {
    pub session: &'a Session,
    pub target: &'a TargetSchema,
    pub layout: &'a Table,
    pub columns: CopyColumns,
}

/// All that a copy has under the number of one union.
#[derive(Default)]
pub struct Stored {
    /// `None` if it has nothing.
    pub cell: Option<TileCell>,
    pub parts: Vec<Part>,
    /// By zoom, and then by size.
    pub rows: Vec<Union>,
}

impl Unions<'_> {
    /// Reads the parts and the rows of a union.
    pub fn read(&self, number: i64) -> Result<Stored> {
        let select = |column| {
            format!(
                "SELECT {COPY_MIN_ZOOM}, {COPY_MAX_ZOOM}, {COPY_SIZE}, {COPY_CELL}, ST_AsBinary({COPY_GEOMETRY}, 'NDR')
                FROM {} WHERE {column} = $1",
                self.table()
            )
        };
        let sql = format!("{} UNION ALL {} ORDER BY 1, 3", select(COPY_PART_OF), select(COPY_UNION));
        let mut stored = Stored::default();
        for row in self.session.query(&sql, &[(&number, Type::INT8)])? {
            let zoom = |index: usize| -> Result<u8> { Ok(row.try_get::<_, i16>(index)?.try_into()?) };
            let zooms = zoom(0)?..=zoom(1)?;
            let wkb: Vec<u8> = row.try_get(4)?;
            stored.cell = TileCell::from_number(row.try_get(3)?);
            match row.try_get(2)? {
                None => stored.parts.push(Part { zooms, wkb }),
                Some(size) => {
                    let shape = rows::shape(&wkb).context("a merged area is damaged")?;
                    stored.rows.push(Union { zooms, size, shape });
                }
            }
        }
        Ok(stored)
    }

    /// Replaces the rows of a union. They take their values from one of its parts, in which they are already cast.
    pub fn replace(&self, number: i64, rows: &[Union]) -> Result<()> {
        let table = self.table();
        let copied = self.layout.columns[..self.columns.min_zoom].iter().filter(|column| !column.role.is_id());
        let values = copied.map(|column| identifier(&column.name)).chain([COPY_CELL.into()]).collect_vec();
        let sql = format!(
            "WITH deleted AS (DELETE FROM {table} WHERE {COPY_UNION} = $1)
            INSERT INTO {table} ({}, {COPY_UNION}, {COPY_MIN_ZOOM}, {COPY_MAX_ZOOM}, {COPY_SIZE}, {COPY_GEOMETRY})
            SELECT {}, $1, u.min_zoom, u.max_zoom, u.size, ST_GeomFromWKB(u.wkb, 3857)
            FROM (SELECT * FROM {table} WHERE {COPY_PART_OF} = $1 LIMIT 1) part,
                unnest($2, $3, $4, $5) u (min_zoom, max_zoom, size, wkb)",
            values.join(", "),
            values.iter().map(|name| format!("part.{name}")).join(", ")
        );
        let min_zooms = rows.iter().map(|row| i16::from(*row.zooms.start())).collect_vec();
        let max_zooms = rows.iter().map(|row| i16::from(*row.zooms.end())).collect_vec();
        let sizes = rows.iter().map(|row| row.size).collect_vec();
        let shapes = rows.iter().map(wkb).collect_vec();
        self.session.count(
            &sql,
            &[
                (&number, Type::INT8),
                (&min_zooms, Type::INT2_ARRAY),
                (&max_zooms, Type::INT2_ARRAY),
                (&sizes, Type::FLOAT4_ARRAY),
                (&shapes, Type::BYTEA_ARRAY),
            ],
        )?;
        Ok(())
    }

    fn table(&self) -> String {
        self.target.table(&self.layout.name)
    }
}

/// The very bytes that an import would send.
fn wkb(union: &Union) -> Vec<u8> {
    let mut row = RowBytes::default();
    row.put_geometry(0, &union.shape, GeometryType::Geometry);
    fields(row.as_slice()).flat_map(|field| field.value()).copied().collect()
}
