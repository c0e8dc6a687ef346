//! All that decides an object's geometry, apart from the object.

use super::relation_type::RelationType;
use super::surroundings::Surroundings;
use crate::geometry::area::Repair;
use crate::osm::{Body, Kind, Location, Path};

/// How geometry is built. A style settles these once, when it opens. The default is osmgres's own way.
#[derive(Clone, Copy, Default)]
pub struct BuildRules {
    pub repair: Repair,
    /// A line runs straight past the nodes that the input lacks.
    pub bridges_gaps: bool,
    /// Areas are built as in osm2pgsql: rings run past missing nodes, repeated segments cancel, and a way is closed
    /// only if it ends on its first node.
    pub classic_polygons: bool,
    /// A relation's lines are joined through junctions, with repeated members and without sub-relations.
    pub classic_line_merge: bool,
    /// The style drops the `type` tag, so no relation is an area or a multipart by its type.
    pub ignores_relation_types: bool,
    /// An area is a way that ends on its first node, or a relation by its own tags. None is a multipart.
    pub literal_areas: bool,
}

impl BuildRules {
    /// osm2pgsql's way.
    pub const CLASSIC: BuildRules = BuildRules {
        repair: Repair::None,
        bridges_gaps: true,
        classic_polygons: true,
        classic_line_merge: true,
        ignores_relation_types: false,
        literal_areas: false,
    };

    /// Whether a way ends where it starts.
    pub fn is_closed(self, path: &Path) -> bool {
        if self.literal_areas {
            return path.nodes.len() >= 4 && path.ends_on_first_node();
        }
        if self.classic_polygons { path.ends_on_first_node() } else { path.is_closed() }
    }

    /// How a relation with these tags is built.
    pub fn relation_type<'a>(self, tags: impl IntoIterator<Item = (&'a str, &'a str)>) -> RelationType {
        let type_tag = tags.into_iter().find(|&(key, _)| key == "type" && !self.ignores_relation_types);
        match RelationType::named(type_tag.map(|(_, value)| value)) {
            RelationType::Multipart if self.literal_areas => RelationType::Other,
            relation_type => relation_type,
        }
    }
}

/// The rules, and the other objects.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub rules: BuildRules,
    pub surroundings: &'a dyn Surroundings,
}

impl Context<'_> {
    /// The first place of an object that passes a test. A relation has those of its nodes and ways.
    pub fn find_location(self, body: &Body, is_wanted: &dyn Fn(Location) -> bool) -> Option<Location> {
        match body {
            Body::Node(location) => Some(*location).filter(|&location| !location.is_missing() && is_wanted(location)),
            Body::Way(path) => path.known_locations().find(|&location| is_wanted(location)),
            Body::Relation(members) => members
                .iter()
                .filter(|member| member.id.kind != Kind::Relation)
                .filter_map(|member| self.surroundings.object(member.id))
                .find_map(|member| self.find_location(&member.body, is_wanted)),
        }
    }
}
