//! Compiles which objects a table takes: once for the table, or once for each of its `rules`.

use super::compiler::Compiler;
use crate::schema::GeometryKind;
use crate::style::yaml::condition::{Alternatives, Condition, Test};
use crate::style::yaml::rules::Selection;
use crate::style::yaml::spec::{Clause, Origin, RuleSpec, TableSpec, TestSpec};
use crate::style::yaml::syntax::{At, Fault};

/// One way into a table, with what it leaves unsaid filled in.
pub(super) struct Entrance<'a> {
    table: &'a TableSpec,
    rule: Option<&'a RuleSpec>,
    geometry: GeometryKind,
    from: Vec<Origin>,
    states_origins: bool,
    relation_types: Option<&'a At<TestSpec>>,
}

/// What all entrances of a table let in.
pub(super) struct Reach {
    from: Vec<Origin>,
    pub has_areas: bool,
    pub has_lines: bool,
    pub has_shapes: bool,
    pub has_rows_without_geometry: bool,
}

impl<'a> Entrance<'a> {
    pub fn all_of(table: &'a TableSpec) -> Result<Vec<Entrance<'a>>, Fault> {
        if table.rules.is_empty() {
            return Ok(vec![Entrance::new(table, None)?]);
        }
        let mut entrances: Vec<Entrance> = Vec::new();
        for rule in &table.rules {
            let entrance = Entrance::new(table, Some(rule))?;
            if entrances.first().is_some_and(|first| first.takes_members() != entrance.takes_members()) {
                return Err(rule.mark.fault(MEMBERS_ALONE));
            }
            entrances.push(entrance);
        }
        Ok(entrances)
    }

    fn new(table: &'a TableSpec, rule: Option<&'a RuleSpec>) -> Result<Entrance<'a>, Fault> {
        let geometry = match rule.and_then(|rule| rule.geometry.as_ref()) {
            None => table.geometry,
            Some(own) if own.value == table.geometry => own.value,
            Some(own) if matches!(table.geometry, GeometryKind::Any | GeometryKind::None) => own.value,
            Some(own) => return Err(own.mark.fault("for rules of several kinds, the table needs `geometry: any`")),
        };
        let stated = rule.and_then(|rule| rule.from.as_ref()).or(table.from.as_ref());
        let relation_types = rule.and_then(|rule| rule.relation_types.as_ref()).or(table.relation_types.as_ref());
        let from = match stated {
            Some(from) => checked_origins(from, geometry, table.geometry)?,
            None => usual_origins(geometry, relation_types.is_some() && geometry == table.geometry),
        };
        Ok(Entrance { table, rule, geometry, from, states_origins: stated.is_some(), relation_types })
    }

    fn takes_members(&self) -> bool {
        self.from == [Origin::Members]
    }

    /// Whether it takes ways or areas as their label points.
    fn reduces_shapes(&self) -> bool {
        self.geometry == GeometryKind::Point && self.from != [Origin::Nodes]
    }
}

impl Reach {
    pub fn of(entrances: &[Entrance]) -> Reach {
        let builds = |kind| {
            entrances.iter().any(|entrance| {
                let is_of_kind = entrance.geometry == kind || entrance.geometry == GeometryKind::Any;
                is_of_kind || entrance.reduces_shapes()
            })
        };
        Reach {
            from: entrances.iter().flat_map(|entrance| entrance.from.iter().copied()).collect(),
            has_areas: builds(GeometryKind::Polygon),
            has_lines: builds(GeometryKind::Line),
            has_shapes: entrances.iter().any(|entrance| entrance.geometry != GeometryKind::None),
            has_rows_without_geometry: entrances.iter().any(|entrance| entrance.geometry == GeometryKind::None),
        }
    }

    pub fn takes(&self, origin: Origin) -> bool {
        self.from.contains(&origin)
    }
}

const MEMBERS_ALONE: &str = "a table of `members` has other columns, so it cannot take anything else. Use two tables";

fn usual_origins(geometry: GeometryKind, names_relation_types: bool) -> Vec<Origin> {
    use Origin::{Nodes, Relations, Ways};
    match geometry {
        GeometryKind::Point if names_relation_types => vec![Nodes, Relations],
        GeometryKind::Point => vec![Nodes],
        GeometryKind::Line | GeometryKind::Polygon => vec![Ways, Relations],
        GeometryKind::Any | GeometryKind::None => vec![Nodes, Ways, Relations],
    }
}

fn checked_origins(
    from: &At<Vec<Origin>>,
    geometry: GeometryKind,
    of_table: GeometryKind,
) -> Result<Vec<Origin>, Fault> {
    let takes_only_nodes = from.value == [Origin::Nodes] || from.value == [Origin::Members];
    let fault = if from.is_empty() {
        "`from` needs at least one of: nodes, ways, relations, members, coastline"
    } else if from.contains(&Origin::Coastline) {
        "the sea needs a table of its own, without `rules`"
    } else if from.contains(&Origin::Members) && from.len() > 1 {
        MEMBERS_ALONE
    } else if from.contains(&Origin::Nodes) && matches!(geometry, GeometryKind::Line | GeometryKind::Polygon) {
        "nodes cannot be lines or polygons. Use `geometry: any`, or leave `nodes` out"
    } else if geometry == GeometryKind::Point && of_table == GeometryKind::Any && !takes_only_nodes {
        "only a table with `geometry: point` takes ways and areas as their label points"
    } else {
        return Ok(from.value.clone());
    };
    Err(from.mark.fault(fault))
}

impl Compiler {
    /// `number` is that of the table.
    pub(super) fn selection(&mut self, number: usize, entrance: &Entrance) -> Result<Selection, Fault> {
        let Entrance { table, rule, .. } = *entrance;
        let own_filter = rule.and_then(|rule| rule.filter.as_deref());
        let own_unless = rule.and_then(|rule| rule.unless.as_deref());
        let areas = rule.and_then(|rule| rule.areas.as_deref()).or(table.areas.as_deref());
        let any = |conditions| Condition::Any(Alternatives::new(conditions));
        Ok(Selection {
            table: number,
            geometry: entrance.geometry,
            from: entrance.from.clone(),
            relation_types: self.relation_types(entrance)?,
            roles: table.roles.as_ref().map(|roles| self.test(roles, roles.mark)).transpose()?,
            // The rule's comes first, as it is where `matched_key` looks first.
            filter: self.combined(own_filter, table.filter.as_deref(), Condition::All)?,
            unless: self.combined(own_unless, table.unless.as_deref(), any)?,
            areas: self.optional_condition(areas)?,
            merge_lines: table.merge_lines.as_ref().is_none_or(|merge| merge.value),
            counts_near_misses: !self.has_quirks
                && entrance.geometry != GeometryKind::None
                && !entrance.takes_members()
                && (own_filter.is_some() || table.filter.is_some()),
        })
    }

    fn relation_types(&mut self, entrance: &Entrance) -> Result<Option<Test>, Fault> {
        Ok(match (entrance.relation_types, entrance.geometry) {
            (Some(At { value: TestSpec::OneOf(types), .. }), _) => Some(self.one_of(types)),
            (Some(test), _) => Some(self.test(test, test.mark)?),
            (None, _) if entrance.takes_members() => None,
            (None, GeometryKind::Line) if !entrance.states_origins => Some(self.one_of(&["multipart"])),
            (None, GeometryKind::Line | GeometryKind::None) => None,
            (None, _) => Some(self.one_of(&["multipolygon", "boundary", "multipart"])),
        })
    }

    fn combined(
        &mut self,
        of_rule: Option<&[Clause]>,
        of_table: Option<&[Clause]>,
        combine: impl FnOnce(Vec<Condition>) -> Condition,
    ) -> Result<Option<Condition>, Fault> {
        Ok(match (self.optional_condition(of_rule)?, self.optional_condition(of_table)?) {
            (Some(of_rule), Some(of_table)) => Some(combine(vec![of_rule, of_table])),
            (of_rule, of_table) => of_rule.or(of_table),
        })
    }
}
