//! How to look up the objects that another refers to.

use crate::osm::{Body, Kind, Object, ObjectId, Path};

/// The other objects that an object's rows can depend on.
pub trait Surroundings: Sync {
    /// A way comes with its locations.
    fn object(&self, id: ObjectId) -> Option<Object<'_>>;

    /// The tags of a way or a relation, which is less work than all of it.
    fn tags(&self, id: ObjectId) -> Option<Vec<(&str, &str)>>;

    /// Likewise the nodes of a way.
    fn path(&self, way: i64) -> Option<Path<'_>> {
        if let Body::Way(path) = self.object(Kind::Way.id(way))?.body { Some(path) } else { None }
    }

    /// The relations that list an object. An import leaves out those whose members the style does not need.
    fn parents(&self, id: ObjectId) -> Vec<i64>;
}
