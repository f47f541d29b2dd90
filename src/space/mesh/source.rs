//! The mesh that a problem names: read, checked against the problem, and sized. Needs no MPI.

use super::{basis::HIGHEST_DEGREE, census::Census, local::replay, quadrature::rule, whole::Whole};
use crate::{
    error::{Error, Result},
    problem::{Domain, Problem},
    space::grid::Size,
};

/// The error for a fault of the mesh. `cause` is the rest of a sentence that begins with the file's name.
pub fn blame(problem: &Problem, cause: &str) -> Error {
    let name = if let Domain::Mesh { name, .. } = &problem.domain { name } else { "" };
    problem.blame("domain.mesh", &format!("the mesh {name} {cause}"))
}

pub fn no_interior_node(problem: &Problem) -> Error {
    let cure = "Use a finer mesh, or raise discretization.degree or domain.refine";
    blame(problem, &format!("has no interior node: all its nodes lie on the wall, where the field is 0. {cure}"))
}

/// Reads and bisects the mesh, and checks that `ranks` ranks can hold it at this degree and refinement.
pub fn read(problem: &Problem, degree: usize, refine: usize, bisections: &[String], ranks: usize) -> Result<Whole> {
    if !(1..=HIGHEST_DEGREE).contains(&degree) {
        let cause = format!("the degree on a mesh is from 1 to {HIGHEST_DEGREE}, not {degree}");
        return Err(problem.blame("discretization.degree", &cause));
    }
    let (Domain::Mesh { name, scale, .. }, Some(bytes)) = (&problem.domain, problem.source.attachments.get("mesh"))
    else {
        return Err(blame(problem, "has not been read"));
    };
    let whole = Whole::read(name, bytes, *scale).map_err(|cause| blame(problem, &cause))?;
    let shape = whole.outline.shape;
    if whole.is_face_of_solid && problem.stated_dimension() != Some(2) {
        let cause = "is only a flat face of a solid: its volume has no cells. Mesh it with gmsh -3, and since Gmsh saves \
                     only the physical groups if there are any, add a Physical Volume. To solve on the face, write \
                     dimension = 2 under [equation]";
        return Err(blame(problem, cause));
    }
    problem.check_dimension(shape.dimension())?;
    let whole = replay(whole, bisections).map_err(|cause| blame(problem, &cause))?;
    let shape = whole.outline.shape;
    // A rank counts the nodes of its cells in 32 bits. Half of that range leaves room for uneven parts.
    let cells = refined_cells(&whole, refine);
    let fullest = cells / whole.cells.len().min(ranks) as f64;
    if fullest * shape.lattice(degree.max(2)).len() as f64 > f64::from(i32::MAX) {
        let cause = format!(
            "{refine} refinements of the mesh {name} make {cells:.1e} cells, more than {ranks} rank(s) can hold. \
             Refine less, or use more ranks"
        );
        return Err(problem.blame("domain.refine", &cause));
    }
    Ok(whole)
}

fn refined_cells(whole: &Whole, refine: usize) -> f64 {
    whole.cells.len() as f64 * (refine as f64 * whole.outline.shape.dimension() as f64).exp2()
}

/// The counts are exact. The fullest rank and its memory are estimates, since the partition is not made.
pub fn size(problem: &Problem, degree: usize, refine: usize, bisections: &[String], ranks: usize) -> Result<Size> {
    let whole = read(problem, degree, refine, bisections, ranks)?;
    let (shape, census) = (whole.outline.shape, Census::new(&whole.cells));
    let (cells, steps) = (refined_cells(&whole, refine), (refine as f64).exp2());
    let ((nodes, dofs), (vertices, _)) = (census.nodes(degree as f64 * steps), census.nodes(steps));
    if dofs == 0.0 {
        return Err(no_interior_node(problem));
    }
    // Partitioners allow 5% of imbalance, and children stay with their parent.
    let parents = whole.cells.len() as f64;
    let fullest = ((1.05 * parents / ranks as f64).ceil() / parents).min(1.0);

    let (dimension, width) = (shape.dimension(), shape.lattice(degree).len() as f64);
    let (map, points) = (shape.lattice(2).len() as f64, rule(shape, degree).len() as f64);
    // A cell holds its map, its nodes, up to six coefficients and its part of the matrix. A vertex holds multigrid.
    let per_cell = 24.0 * map + 12.0 * shape.corners() as f64 + 4.0 * width + 48.0 * points + 4.0 * width * width;
    // The error indicator of an accuracy numbers the nodes of the next degree.
    let per_node = if problem.accuracy().is_some() { 300.0 } else { 140.0 };
    let space = fullest * (cells * per_cell + per_node * nodes + 500.0 * dimension as f64 * vertices);
    let reading = problem.source.attachments["mesh"].len() as f64 + parents * (200.0 + 50.0 * map);
    // Ranks on one node share its memory, so rank 0 taking more than its part for a while is no reason to refuse.
    let mut warnings = whole.outline.warnings;
    if reading > space.max(1e9) {
        warnings.push(format!(
            "Rank 0 needs about {:.1} GB while it reads the mesh. A coarser mesh with domain.refine needs less.",
            reading / 1e9
        ));
    }
    Ok(Size {
        dimension,
        dofs: dofs as u64,
        split: Vec::new(),
        most_owned: (fullest * dofs).ceil() as u64,
        bytes: space as u64,
        stored_values: nodes as u64,
        geometry_bytes: (8.0 * nodes * dimension as f64) as u64,
        warnings,
    })
}
