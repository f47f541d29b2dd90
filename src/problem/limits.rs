//! Bounds on the input, far above real use. Past them it is refused at once.

/// The bytes of a problem file.
pub const FILE_BYTES: u64 = 1 << 20;
/// Brackets, signs and powers within each other in a formula.
pub const NESTING: usize = 200;
pub const BOX_DEGREE: usize = 16;
pub const MESH_DEGREE: usize = 4;
/// The cells along one axis of a box.
pub const CELLS: usize = 10_000_000;
/// How many times narrower than its axis a graded cell may be.
pub const GRADING: f64 = 1e6;
/// The unknowns of a box.
pub const UNKNOWNS: f64 = 1e12;
pub const COMPONENTS: usize = 64;
pub const STARTS: usize = 10_000;
/// How often the phase may turn around one vortex of a start.
pub const WINDING: f64 = 1000.0;
/// The vortices of a start. Each costs a pass over the grid.
pub const VORTICES: usize = 2000;
/// In metres: some 190,000 Bohr radii.
pub const SCATTERING_LENGTH: f64 = 1e-5;
pub const OBSERVABLES: usize = 256;
/// The points of a sweep.
pub const SWEEP_POINTS: usize = 100_000;
pub const REFINEMENTS: usize = 12;
/// The bytes of a mesh file.
pub const MESH_BYTES: u64 = 16 << 30;
/// The values of a potential given as an array: 512 along each of three axes.
pub const SAMPLES: usize = 1 << 27;
/// The bytes of a text table.
pub const TABLE_BYTES: u64 = 512 << 20;
/// Walls lie within this distance of the origin and more than its inverse apart, so that no integral overflows.
pub const LENGTH: f64 = 1e30;
