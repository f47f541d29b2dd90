//! Every key of the problem file. The check for unknown keys and the JSON Schema both read this table.

use self::Kind::{Any, Choice, Flag, Formula, List, Matrix, Named, Number, Quantity, Table, Tables, Text, Whole};
use crate::problem::limits;

pub struct Key {
    pub name: &'static str,
    pub kind: Kind,
    /// What an editor shows.
    pub about: &'static str,
}

/// The form of a value. What depends on other keys, or on a formula's value, is checked where the key is read.
pub enum Kind {
    /// A number, or a formula for one.
    Number,
    /// The same, whole and from the first bound to the second.
    Whole(usize, usize),
    /// A function of the coordinates, or a constant.
    Formula,
    /// A number and its unit, in quotes.
    Quantity,
    Text,
    Flag,
    Choice(&'static [&'static str]),
    /// A list, or one value in place of it.
    List(&'static Kind),
    /// A list of rows, or one value in place of it.
    Matrix(&'static Kind),
    Any(&'static [Kind]),
    /// The table of [`TABLES`] that has this key's dotted name.
    Table,
    /// A list of such tables.
    Tables,
    /// A table of numbers or formulas, under names of the user's choice.
    Named,
}

pub const METHODS: [&str; 6] = ["auto", "newton", "inverse", "gfdn", "shifted", "damped"];
pub const STARTS: [&str; 3] = ["thomas-fermi", "linear", "random"];
pub const MARGINS: [&str; 4] = ["none", "top", "left", "both"];
pub const INTERPOLATIONS: [&str; 3] = ["linear", "cubic", "quintic"];

const COUNT: Kind = Whole(0, usize::MAX);
const FILE: Key =
    key("file", Text, "The array's file: NumPy, HDF5, netCDF-4, MATLAB, Octave, PNG, TIFF or a text table");
const DATASET: Key = key("dataset", Text, "The array's name, or a column's head, in a file that holds several");
const COORDINATES: Key =
    key("coordinates", Choice(&MARGINS), "Where a table has labels or coordinates; \"none\" ignores those of any file");
const AXES: Key = key("axes", List(&Text), "The axis of each index, as \"xyz\" for V[ix, iy, iz]; \"-yx\" reverses y");
const EXTENT: Key = key("extent", Matrix(&Number), "The positions of the lowest and highest sample along x, y and z");

const fn key(name: &'static str, kind: Kind, about: &'static str) -> Key {
    Key { name, kind, about }
}

/// The keys of each table, under its dotted name.
#[rustfmt::skip]
pub const TABLES: &[(&str, &[Key])] = &[
    ("", &[
        key("equation", Table, "The potential and the strength of each term, in the equation's own units"),
        key("component", Tables, "One table for each component of a mixture"),
        key("spin", Table, "A spinor, with 2 f + 1 components from m = f down"),
        key("parameters", Named, "Names for formulas: each a number, a formula of others, or a length or energy with its unit"),
        key("observables", Named, "Formulas by name. The summary gives the integral of each times the density"),
        key("physical", Table, "Laboratory units: the atoms and their harmonic trap, in place of the couplings"),
        key("domain", Table, "Where to solve. Without it, a box that holds the cloud is found"),
        key("discretization", Table, "The accuracy wanted, or a grid of your own"),
        key("solver", Table, "The iteration, its start and its end"),
        key("modes", Table, "Which Bogoliubov modes --modes finds"),
        key("checkpoint", Table, "When to save the state"),
    ]),
    ("equation", &[
        key("potential", Any(&[Formula, Table]), "V: a formula of x, y, z and r, a number, or a table that names an array"),
        key("beta", Matrix(&Formula), "The contact coupling, of either sign; for a mixture, a symmetric matrix"),
        key("rotation", Number, "The angular frequency at which the frame turns about the z axis"),
        key("vector_potential", List(&Formula), "A in the kinetic term |(-i grad - A) u|^2 / (2 mass), one entry an axis"),
        key("rabi", Formula, "The coherent coupling of two components or a spinor; only the total number is then fixed"),
        key("rabi_phase", Formula, "The phase of that coupling, such as \"4*x\" for Raman beams"),
        key("rashba", List(&Number), "The strengths k of the spin-orbit coupling k_x p_x S_x + k_y p_y S_y"),
        key("dipolar", Matrix(&Number), "The strength of the dipolar interaction: epsilon_dd times beta; for a mixture, a matrix"),
        key("dipole_axis", List(&Number), "The direction of the dipoles, of any length. By default [0, 0, 1]"),
        key("frozen_lengths", List(&Number), "For dipoles in 2D or 1D: the oscillator length of each axis that is not solved for"),
        key("lee_huang_yang", List(&Formula), "The strength of the quantum fluctuations, whose energy is 2/5 of it times n^(5/2); one for all components, or one each"),
        key("dimension", Whole(1, 3), "1, 2 or 3. By default it follows from the rest"),
    ]),
    ("component", &[
        key("name", Any(&[Text, COUNT]), "Its name in results and in --set. By default 1, 2, ..."),
        key("fraction", Number, "Its share of the atoms. The shares add up to 1, and are equal by default"),
        key("mass", Number, "Its mass, by default 1; with [physical], a quantity such as \"40.96 u\""),
        key("potential", Formula, "A formula that is added to V for this component"),
        key("vector_potential", List(&Formula), "It is added to that of [equation] for this component"),
        key("species", Text, "With [physical]: its species, such as \"K41\""),
        key("atoms", Number, "With [physical]: its number of atoms"),
        key("trap_frequencies", List(&Quantity), "With [physical]: its own harmonic trap"),
    ]),
    ("spin", &[
        key("f", Whole(1, 2), "The spin: 1 or 2"),
        key("c1", Formula, "The coupling of the term c1/2 |F|^2, for the spin density F. beta is c0"),
        key("c2", Formula, "For f = 2: the coupling of the term c2/2 |A|^2, for the singlet amplitude A"),
        key("linear_zeeman", Formula, "p of the energy -p m"),
        key("quadratic_zeeman", Formula, "q of the energy q m^2"),
        key("magnetization", Number, "Fixes the integral of F_z. Left out, it is free"),
    ]),
    ("equation.potential", &[
        FILE, DATASET, COORDINATES, AXES, EXTENT,
        key("interpolation", Choice(&INTERPOLATIONS), "The spline between samples. By default quintic, but linear at sharp edges"),
        key("scale", Number, "A factor on the values. By default 1"),
        key("plus", Formula, "A formula to add to the array"),
    ]),
    ("physical", &[
        key("species", Text, "The isotope, such as \"Rb87\". It gives only the mass"),
        key("mass", Quantity, "In place of species, such as \"86.909 u\""),
        key("atoms", Number, "The number of atoms"),
        key("scattering_length", Matrix(&Quantity), "Of either sign, such as \"100.4 a0\"; for a mixture, a symmetric matrix"),
        key("trap_frequencies", List(&Quantity), "One for each axis, such as \"50 Hz\". Hz is f, and rad/s is omega = 2 pi f"),
        key("frozen_frequencies", List(&Quantity), "In 1D or 2D, one for each tight axis that is not solved for"),
        key("rotation", Quantity, "How fast the trap turns about the z axis, such as \"35 Hz\""),
        key("rabi_frequency", Quantity, "The coherent coupling of two components, such as \"1 kHz\""),
        key("raman", Table, "Raman beams that couple two components or a spinor, with their recoil along x"),
        key("spin_scattering_lengths", List(&Quantity), "For a spinor: those of the total spins 0 and 2, and for f = 2 also 4"),
        key("magnetic_field", Quantity, "For a spinor of Na23 or Rb87, such as \"0.3 G\". It gives the Zeeman terms"),
        key("dipolar_length", List(&Quantity), "Switches the dipolar interaction on, such as \"132 a0\"; one for all components, or one each"),
        key("magnetic_moment", List(&Quantity), "In place of dipolar_length, such as \"9.93 muB\""),
        key("lee_huang_yang", Flag, "Adds the quantum fluctuations that follow from the scattering and dipolar lengths"),
        key("length_unit", Quantity, "What the coordinates of formulas, boxes, arrays and meshes count, such as \"um\""),
        key("energy_unit", Quantity, "What the values of a potential count, such as \"nK\" or \"Hz\""),
    ]),
    ("physical.raman", &[
        key("wavelength", Quantity, "That of both beams, such as \"790 nm\""),
        key("angle", Number, "The angle between them, such as \"90 deg\", or in radians. By default they are opposed"),
        key("coupling", Quantity, "The Rabi frequency, such as \"3.7 kHz\", or in recoil energies, as in \"2 Er\""),
        key("detuning", Quantity, "The energy of each component above that of the next. By default 0"),
    ]),
    ("domain", &[
        key("box", Matrix(&Number), "One pair of walls an axis, such as [[-8, 8], [-4, 4]]"),
        key("mesh", Text, "In place of a box, a Gmsh file"),
        key("refine", Whole(0, limits::REFINEMENTS), "Uniform refinements of the mesh. By default 0"),
        key("around", List(&Number), "With no box or mesh: solve in the well that holds this point"),
        key("periodic", List(&Choice(&["x", "y", "z"])), "The axes of a box that repeat, and have no walls"),
    ]),
    ("discretization", &[
        key("kind", Choice(&["uniform", "elements"]), "Evenly spaced points, or finite elements. By default the program chooses"),
        key("points", Any(&[Whole(1, limits::CELLS), List(&Number)]), "In place of accuracy: the points of a uniform grid, along all axes or each"),
        key("degree", Whole(1, limits::BOX_DEGREE), "The degree of the elements; on a mesh at most 4"),
        key("cells", Matrix(&Number), "A box's equal cells, along all axes or each. A list in place of a count gives relative widths"),
        key("accuracy", Number, "In place of degree and cells: the relative error wanted in energy and lambda. By default 1e-6"),
    ]),
    ("solver", &[
        key("method", Choice(&METHODS), "The iteration. The default, auto, finds a minimum, and newton the stationary state next to the start. The others are for the study of rates"),
        key("tau", Any(&[Choice(&["line-search"]), Number]), "The step of gfdn, by default 1; or of damped, below 2, by default a line search"),
        key("shift", Number, "The shift of the method shifted"),
        key("two_phase", Flag, "For damped, in place of tau: a line search at first, and then tau = 1"),
        key("switch_residual", Number, "The residual at which the second phase begins. By default 1e-3"),
        key("initial", Any(&[Choice(&STARTS), Formula, Table]), "The start: a named one, a formula, an earlier result, or an array"),
        key("vortices", Matrix(&Number), "The start has a vortex along z at each [x, y] or [x, y, winding]"),
        key("starts", Whole(1, limits::STARTS), "How many starts to try where there can be several minima"),
        key("seed", COUNT, "The seed of random starts. By default 1"),
        key("tolerance", Number, "The relative residual to reach. By default it follows from the accuracy, or is 1e-9"),
        key("lambda_tolerance", Number, "Stop instead when lambda changes by less than this in a step"),
        key("max_iterations", COUNT, "The most steps to take, counted across restarts"),
    ]),
    ("solver.initial", &[FILE, DATASET, COORDINATES, AXES, EXTENT]),
    ("modes", &[
        key("quasimomentum", Any(&[Number, List(&Number)]), "One entry a periodic axis: u and v go as exp(i q x) times a periodic function"),
    ]),
    ("checkpoint", &[
        key("every_seconds", Number, "The time between checkpoints. By default 600, unless every_iterations is given"),
        key("every_iterations", Whole(1, usize::MAX), "The steps between checkpoints"),
        key("keep_iterates", COUNT, "With n above 0, the result keeps every n-th iterate too"),
    ]),
];

/// The keys of the table with this dotted name. Any other name has none.
pub fn keys_of(table: &str) -> &'static [Key] {
    TABLES.iter().find(|(name, _)| *name == table).map_or(&[], |(_, keys)| keys)
}

/// Only their names.
pub fn names_in(table: &str) -> Vec<&'static str> {
    keys_of(table).iter().map(|key| key.name).collect()
}
