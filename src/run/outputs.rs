//! The files for people that a run leaves beside its summary, history and result.

use crate::{error::Result, problem::Problem, report::summary::Summary, search::Row, space::Space, store::Folder};

/// Their names. They are removed whenever a run goes on, since they describe an ending.
pub const EXTRAS: &[&str] = &[];

/// Called whenever a run ends with a state, whatever its status. `has_result` tells whether `result.h5` holds that
/// state. Collective.
pub fn write_extras(
    _folder: &Folder,
    _problem: &Problem,
    _space: &dyn Space,
    _u: &[f64],
    _history: &[Row],
    _summary: &Summary,
    _has_result: bool,
) -> Result<()> {
    Ok(())
}
