//! One value for each kind of object.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use super::id::Kind;

/// A value for nodes, one for ways and one for relations. It is stored as an array, in that order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ByKind<T>([T; 3]);

impl<T> ByKind<T> {
    /// Takes the three values.
    pub const fn new(nodes: T, ways: T, relations: T) -> Self {
        ByKind([nodes, ways, relations])
    }

    /// Makes the value for each kind in turn.
    pub fn from_fn(make: impl FnMut(Kind) -> T) -> Self {
        ByKind(Kind::ALL.map(make))
    }

    /// The same, up to the first failure.
    pub fn try_from_fn<E>(mut make: impl FnMut(Kind) -> Result<T, E>) -> Result<Self, E> {
        Ok(ByKind([make(Kind::Node)?, make(Kind::Way)?, make(Kind::Relation)?]))
    }

    /// The values, nodes first.
    pub fn values(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }

    /// Each kind with its value, nodes first.
    pub fn into_pairs(self) -> impl Iterator<Item = (Kind, T)> {
        Kind::ALL.into_iter().zip(self.0)
    }
}

impl<T> Index<Kind> for ByKind<T> {
    type Output = T;

    #[inline]
    fn index(&self, kind: Kind) -> &T {
        &self.0[kind as usize]
    }
}

impl<T> IndexMut<Kind> for ByKind<T> {
    #[inline]
    fn index_mut(&mut self, kind: Kind) -> &mut T {
        &mut self.0[kind as usize]
    }
}
