//! Decides, by names alone, what a swap does with each table that is there.

use super::names::OLD_PREFIX;
use crate::postgres::bookkeeping::Incoming;
use crate::schema::{COPY_PREFIX, TableName, is_auxiliary};

/// What the schema holds, and what is coming.
#[derive(Default)]
pub struct Situation<'a> {
    pub incoming: &'a [Incoming],
    /// Tables that go although nothing takes their name.
    pub retiring: &'a [TableName],
    /// Tables that the new import shares with the current one.
    pub staying: &'a [TableName],
    /// All tables that osmgres has made here.
    pub own: &'a [TableName],
    /// The tables of the import before the current one.
    pub kept_for_rollback: &'a [Incoming],
    /// Whether the tile function of an earlier import stays, and needs them.
    pub keeps_tile_copies: bool,
}

/// The fate of each table.
#[derive(Debug, PartialEq)]
pub struct Plan {
    /// These make way, if they exist.
    pub leaving: Vec<TableName>,
    /// These were kept for a rollback that can no longer happen.
    pub outdated: Vec<TableName>,
    /// These are of earlier imports, and stay as they are.
    pub left_over: Vec<TableName>,
}

impl Plan {
    /// Sorts the tables by their fates.
    pub fn new(situation: &Situation) -> Plan {
        let Situation { incoming, retiring, staying, own, kept_for_rollback, keeps_tile_copies } = *situation;
        let own: Vec<&TableName> = own.iter().filter(|table| !staying.contains(table)).collect();
        let mut leaving: Vec<TableName> = incoming.iter().map(Incoming::live_name).collect();
        leaving.extend_from_slice(retiring);
        let is_still_read = |name: &str| keeps_tile_copies && name.starts_with(COPY_PREFIX);
        let is_spent = |table: &&TableName| is_auxiliary(&table.name) && !is_still_read(&table.name);
        leaving.extend(own.iter().copied().filter(is_spent).cloned());

        let is_coming_back = |name: &TableName| incoming.iter().any(|table| table.waiting_name() == *name);
        let kept = kept_for_rollback.iter().map(Incoming::waiting_name);
        let outdated = kept.filter(|name| own.contains(&name) && !is_coming_back(name)).collect();

        let stays = |table: &&TableName| !table.name.starts_with(OLD_PREFIX) && !leaving.contains(table);
        let left_over = own.into_iter().filter(stays).cloned().collect();
        Plan { leaving, outdated, left_over }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(list: &str) -> Vec<TableName> {
        list.split_whitespace().map(TableName::local).collect()
    }

    fn waiting(from: &str, name: &str) -> Incoming {
        Incoming { from: from.into(), name: name.into(), schema: None, indexes: Vec::new() }
    }

    #[test]
    fn an_import_replaces_namesakes_and_tile_copies_and_leaves_the_rest() {
        let situation = Situation {
            incoming: &[waiting("osmgres_new_0", "roads")],
            own: &names("roads pois osmgres_tiles_pois osmgres_old_1"),
            kept_for_rollback: &[waiting("osmgres_old_1", "roads"), waiting("osmgres_old_2", "dropped_by_a_user")],
            ..Situation::default()
        };
        let expected = Plan {
            leaving: names("roads osmgres_tiles_pois"),
            outdated: names("osmgres_old_1"),
            left_over: names("pois"),
        };
        assert_eq!(Plan::new(&situation), expected);

        let with_tiles = Plan::new(&Situation { keeps_tile_copies: true, ..situation });
        assert_eq!(with_tiles.left_over, names("pois osmgres_tiles_pois"));
    }

    #[test]
    fn a_rollback_does_not_drop_what_it_brings_back() {
        let kept = [waiting("osmgres_old_1", "roads")];
        let plan = Plan::new(&Situation {
            incoming: &kept,
            retiring: &names("pois"),
            own: &names("roads pois osmgres_old_1"),
            kept_for_rollback: &kept,
            ..Situation::default()
        });
        assert_eq!(plan, Plan { leaving: names("roads pois"), outdated: Vec::new(), left_over: Vec::new() });
    }
}
