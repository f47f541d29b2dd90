//! The files for people that a run leaves beside its summary, history and result.

use std::{fs, path::Path};

use crate::{
    error::{Error, Result},
    ground::Row,
    parallel::World,
    problem::Problem,
    report::{page, xdmf},
    space::Space,
    store::{Folder, HISTORY, Mode, RESULT, Stored},
    summary::Summary,
};

/// It comes and goes with the result.
pub const XDMF: &str = "result.xdmf";
const REPORT: &str = "report.html";

/// The files that are removed whenever a run goes on, since they describe an ending.
pub const EXTRAS: &[&str] = &[REPORT];

/// Called whenever a run ends with a state, given with its modes, whatever its status. `has_result` tells whether `result.h5` holds that
/// state. Collective.
pub fn write_extras(
    folder: &Folder,
    problem: &Problem,
    space: &dyn Space,
    state: (&[f64], &[Mode]),
    history: &[Row],
    summary: &Summary,
    has_result: bool,
) -> Result<()> {
    folder.write(REPORT, page::render(problem, space, state, history, summary, has_result).as_bytes())
}

/// Whether the history, the report and the XDMF file of the run that ended as `stored` are there to their ends. Local.
pub fn are_whole(folder: &Path, stored: &Stored) -> bool {
    let read = |name: &str| fs::read_to_string(folder.join(name)).unwrap_or_default();
    let history = read(HISTORY);
    history.ends_with('\n')
        && history.lines().count() == stored.history.len() + 1
        && read(REPORT).ends_with("</html>\n")
        && (!folder.join(RESULT).exists() || read(XDMF).ends_with("</Xdmf>\n"))
}

/// Describes the result that the folder holds. Collective.
pub fn write_xdmf(world: World, folder: &Folder) -> Result<()> {
    let path = folder.path().join(RESULT);
    let unknown = || Error::System(format!("{} has arrays that XDMF cannot describe", path.display()));
    let text: String = world.on_root(|| xdmf::describe(&Stored::peek(&path)?).ok_or_else(unknown))?;
    folder.write(XDMF, text.as_bytes())
}
