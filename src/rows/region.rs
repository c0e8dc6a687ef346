//! Whether an object with no geometry to clip belongs to the region: if any of its nodes does.

use super::Context;
use crate::osm::{Body, Kind};

pub fn touches(context: Context, body: &Body) -> bool {
    let Some(clip) = context.clip else { return true };
    match body {
        Body::Node(location) => clip.contains(*location),
        Body::Way(path) => path.known_locations().any(|location| clip.contains(location)),
        Body::Relation(members) => {
            let members = members.iter().filter(|member| member.id.kind != Kind::Relation);
            members
                .filter_map(|member| context.surroundings.object(member.id))
                .any(|member| touches(context, &member.body))
        }
    }
}
