//! Compares the members' roles with what the geometry says.

use super::Outline;
use super::edges::{Edge, INVENTED};
use super::rings::Traced;
use crate::osm::{Action, Code, Location, Problem};

/// Whether an outline has the role for this kind of ring, or needs none.
pub fn fits(outline: &Outline, is_shell: bool) -> bool {
    outline.role.is_none_or(|role| role == role_of(is_shell))
}

fn role_of(is_shell: bool) -> &'static str {
    if is_shell { "outer" } else { "inner" }
}

/// Reports wrong roles, and returns for each outline whether it runs along a shell.
///
/// Where rings touch, an inner way can rightly become part of a shell, and the reverse. So with
/// `rings_touch`, a way is excused if its ring also has a way with the right role.
pub fn check(
    outlines: &[Outline],
    edges: &[Edge<Location>],
    traced: &Traced<Location>,
    rings_touch: bool,
    problems: &mut Vec<Problem>,
) -> Vec<bool> {
    let placed = || edges.iter().zip(&traced.ring_of).filter(|(edge, _)| edge.source != INVENTED);
    let mut on_shell = vec![false; outlines.len()];
    // A way is right if any of its edges is. `None` if all its edges have cancelled.
    let mut is_right = vec![None; outlines.len()];
    let mut ring_has_right_way = vec![false; traced.rings.len()];
    for (edge, &ring) in placed() {
        let way = edge.source as usize;
        let is_shell = traced.rings[ring as usize].is_shell;
        let right = fits(&outlines[way], is_shell);
        on_shell[way] |= is_shell;
        *is_right[way].get_or_insert(right) |= right;
        ring_has_right_way[ring as usize] |= right;
    }
    if rings_touch {
        for (edge, &ring) in placed() {
            let way = edge.source as usize;
            if ring_has_right_way[ring as usize] && matches!(outlines[way].role, Some("inner" | "outer")) {
                is_right[way] = Some(true);
                on_shell[way] &= outlines[way].role == Some("outer");
            }
        }
    }
    for (way, outline) in outlines.iter().enumerate().filter(|&(way, _)| is_right[way] == Some(false)) {
        let role = match outline.role {
            None | Some("") => "no role".to_owned(),
            Some(role) => format!("the role {role:?}"),
        };
        let detail = format!("way {} has {role}, but is part of an {} ring", outline.way, role_of(on_shell[way]));
        problems.push(Problem::new(Code::WrongRole, Action::Kept, detail).at(outline.first_location()));
    }
    on_shell
}
