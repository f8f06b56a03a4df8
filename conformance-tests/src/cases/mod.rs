//! The cases, by area. They use only the public API and name no backend.

mod returning;

use crate::case::Case;

pub(crate) fn all() -> Vec<Case> {
    [returning::cases()].concat()
}
