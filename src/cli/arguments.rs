//! The command line.

use std::{path::PathBuf, time::Duration};

use clap::{Args, Parser, Subcommand, value_parser};
use clap_complete::Shell;

use crate::{report::units::AXES, run};

const EXAMPLES: &str = "\
Examples:
  condensate init trap.toml                  write a commented problem file
  condensate solve trap.toml                 solve it into the folder trap.out
  mpirun -n 4 condensate solve trap.toml     the same on four ranks
  condensate check trap.toml --ranks 64      see what it needs, on a login node
  condensate resume trap.out --modes 10      add the lowest collective modes to the run
  condensate resume trap.out --spectrum      add lambda2 and mu1 to the run

Exit status:
  0 converged, 1 a failure of the system, 2 bad input, 3 no ground state,
  75 interrupted, with a checkpoint to go on from";

const SOLVE_EXAMPLES: &str = "\
Examples:
  condensate solve trap.toml --set equation.beta=400 -o beta400
  condensate solve trap.toml --spectrum --json > answer.json
  srun condensate solve trap.toml --walltime 11:50:00
  condensate solve trap.toml -- -log_view -ksp_monitor

Run again in the same folder, the command goes on from its checkpoint.";

const RESUME_EXAMPLES: &str = "\
Examples:
  mpirun -n 8 condensate resume trap.out
  condensate resume trap.out --set solver.max_iterations=20000
  condensate resume trap.out/result.h5 --spectrum -o with-spectrum";

const RATES_EXAMPLES: &str = "\
Examples:
  condensate rates trap.toml --set solver.initial=random
  condensate rates trap.toml --set solver.method=damped --set solver.tau=1.5
  mpirun -n 4 condensate rates trap.toml --set solver.method=shifted --set solver.shift=2

With the method \"auto\" it studies \"inverse\". It keeps no checkpoint.";

const SWEEP_EXAMPLES: &str = "\
Examples:
  condensate sweep trap.toml --over equation.beta=100,200,400,800
  condensate sweep trap.toml --over 'physical.scattering_length=50 a0,100 a0' -o feshbach
  condensate sweep trap.toml --over equation.beta=100:400:4 --over equation.rotation=0,0.5

The points go into the folder PROBLEM.sweep, beside sweep.csv and sweep.svg.
Run again, the command keeps the points that it has and solves the others.";

const EXPORT_EXAMPLES: &str = "\
Examples:
  condensate export trap.out -o start.h5 --points 256,256,64 --extent -30:30,-30:30,-8:8
  condensate export trap.out -o camera.npy --column z --points 512

The array is indexed (z, y, x), after the component in a mixture.
As on a periodic grid, the upper end of an axis is no point.
With [physical], lengths are in micrometres, and a column density counts atoms.";

/// Ground states of Bose-Einstein condensates, by finite elements on MPI ranks
#[derive(Parser)]
#[command(name = "condensate", after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object on standard output, and nothing else
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find the ground state of a problem
    #[command(after_help = SOLVE_EXAMPLES)]
    Solve {
        #[command(flatten)]
        problem: ProblemFile,
        #[command(flatten)]
        job: JobOptions,
        #[command(flatten)]
        compute: Compute,
    },
    /// Go on from a checkpoint, on any number of ranks
    #[command(after_help = RESUME_EXAMPLES)]
    Resume {
        /// A run's folder, a checkpoint or a result
        #[arg(value_name = "DIR_OR_CHECKPOINT")]
        path: PathBuf,
        /// Change a key of [solver] or [checkpoint]
        #[arg(long = "set", value_name = "KEY=VALUE")]
        overrides: Vec<String>,
        /// Go on in this folder, and leave the first as it is
        #[arg(short, long, value_name = "DIR")]
        output: Option<PathBuf>,
        /// Replace the run that is in the folder of --output
        #[arg(long, requires = "output")]
        overwrite: bool,
        #[command(flatten)]
        extras: Extras,
        #[command(flatten)]
        compute: Compute,
    },
    /// Predict how fast one of the paper's iterations converges, and measure it
    #[command(after_help = RATES_EXAMPLES)]
    Rates {
        #[command(flatten)]
        problem: ProblemFile,
        /// The folder for the table and the figure [default: PROBLEM.rates]
        #[arg(short, long, value_name = "DIR")]
        output: Option<PathBuf>,
        #[command(flatten)]
        compute: Compute,
    },
    /// Solve for each value of one key, each point from the state of the last
    #[command(after_help = SWEEP_EXAMPLES)]
    #[command(mut_arg("output", |output| output.help("The folder for the sweep's files [default: PROBLEM.sweep]")))]
    Sweep {
        #[command(flatten)]
        problem: ProblemFile,
        /// A key and its values, each as for --set or a range LOW:HIGH:COUNT; several make a grid
        #[arg(long, value_name = "KEY=V1,V2,...", required = true)]
        over: Vec<String>,
        #[command(flatten)]
        job: JobOptions,
        #[command(flatten)]
        compute: Compute,
    },
    /// Sample a result on a uniform grid, or take its column or momentum density, as HDF5 or .npy
    #[command(after_help = EXPORT_EXAMPLES)]
    Export(ExportOptions),
    /// Check a problem, and print its unknowns, memory and checkpoint size; needs no MPI
    #[command(after_help = "Example:\n  condensate check trap.toml --ranks 64")]
    Check {
        #[command(flatten)]
        problem: ProblemFile,
        /// The ranks that the job will have
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..=1 << 24))]
        ranks: u32,
        /// Count the memory of the K lowest Bogoliubov modes too
        #[arg(long, value_name = "K", allow_negative_numbers = true, value_parser = mode_count)]
        modes: Option<usize>,
    },
    /// Verify stored files, and show what they hold; needs no MPI
    #[command(after_help = "Examples:\n  condensate inspect trap.out\n  condensate inspect trap.out/result.h5 --json")]
    Inspect {
        /// A run's folder, a checkpoint or a result
        #[arg(value_name = "DIR_OR_FILE")]
        path: PathBuf,
    },
    /// Write a commented problem file to start from
    #[command(after_help = "Example:\n  condensate init trap.toml && condensate solve trap.toml")]
    Init {
        /// The file to write, or - for standard output
        #[arg(default_value = "problem.toml")]
        file: PathBuf,
        /// Replace the file if it exists
        #[arg(long)]
        overwrite: bool,
    },
    /// Print the JSON Schema of the problem file, with which an editor completes and checks its keys
    #[command(after_help = "Example:\n  condensate schema > problem.schema.json")]
    Schema,
    /// Print a script that completes this command in a shell
    #[command(
        after_help = "Example:\n  condensate completions bash > ~/.local/share/bash-completion/completions/condensate"
    )]
    Completions { shell: Shell },
}

#[derive(Args)]
pub struct ProblemFile {
    /// The problem file
    #[arg(value_name = "PROBLEM.toml")]
    pub file: PathBuf,
    /// Override one key, such as equation.beta=400; VALUE is TOML, or else a bare string
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

impl ProblemFile {
    /// `output`, or else a folder here that is named after the problem file and ends in `extension`.
    pub fn folder(&self, output: Option<&PathBuf>, extension: &str) -> PathBuf {
        let stem = self.file.file_stem().unwrap_or_default().to_string_lossy();
        output.cloned().unwrap_or_else(|| format!("{stem}.{extension}").into())
    }
}

#[derive(Args)]
pub struct JobOptions {
    /// The folder for the run's files [default: PROBLEM.out]
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Start afresh, and replace the run that is in the folder
    #[arg(long)]
    pub overwrite: bool,
    #[command(flatten)]
    pub extras: Extras,
}

#[derive(Args)]
pub struct Extras {
    /// Also compute lambda2 and the convergence rate mu1
    #[arg(long)]
    spectrum: bool,
    /// Also compute the K lowest Bogoliubov modes
    #[arg(long, value_name = "K", allow_negative_numbers = true, value_parser = mode_count)]
    modes: Option<usize>,
}

impl Extras {
    pub fn wanted(&self) -> run::Extras {
        run::Extras { spectrum: self.spectrum, modes: self.modes }
    }
}

#[derive(Args)]
pub struct ExportOptions {
    /// A run's folder, a result or a checkpoint
    #[arg(value_name = "DIR_OR_FILE")]
    input: PathBuf,
    /// The file to write, which ends in .h5 or .npy
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The points along all axes of the array, or along each, x first
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "128")]
    points: Vec<usize>,
    /// The range of all axes of the array, or of each, x first [default: the domain]
    #[arg(long, value_name = "LOW:HIGH,...", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = run::export::parse_extent)]
    extent: Vec<[f64; 2]>,
    /// Write the density integrated along this axis, as a camera sees it
    #[arg(long, value_name = "AXIS", value_parser = AXES)]
    column: Option<String>,
    /// Write u and v of this Bogoliubov mode, counted from 1, in place of the state
    #[arg(long, value_name = "K", conflicts_with = "column")]
    mode: Option<usize>,
    /// Write the momentum density, from the Fourier transform of the state on this grid
    #[arg(long, conflicts_with_all = ["column", "mode"])]
    momentum: bool,
    /// Use the equation's units, even if the problem has the laboratory's
    #[arg(long)]
    scaled: bool,
    /// Export the last state of a run that did not converge
    #[arg(long)]
    unconverged: bool,
    /// Replace the file if it exists
    #[arg(long)]
    overwrite: bool,
}

impl ExportOptions {
    pub fn request(&self) -> run::export::Request<'_> {
        let Self {
            ref input,
            ref output,
            ref points,
            ref extent,
            ref column,
            mode,
            momentum,
            scaled,
            unconverged,
            overwrite,
        } = *self;
        let column = AXES.iter().position(|&axis| column.as_deref() == Some(axis));
        run::export::Request { input, output, points, extent, column, mode, momentum, scaled, unconverged, overwrite }
    }
}

#[derive(Args, Default)]
pub struct Compute {
    /// Stop with a checkpoint before this much time has passed; a Slurm job's limit is found without it
    #[arg(long, value_name = "[D-]HH:MM:SS", value_parser = walltime)]
    pub walltime: Option<Duration>,
    /// Options for PETSc and SLEPc, such as -log_view
    #[arg(last = true, value_name = "PETSC_OPTIONS")]
    pub petsc: Vec<String>,
}

fn mode_count(text: &str) -> Result<usize, &'static str> {
    text.parse::<u32>().map(|count| count as usize).or(Err("give a whole number of modes, such as 10"))
}

fn walltime(text: &str) -> Result<Duration, &'static str> {
    run::parse_time(text).ok_or("write it as HH:MM:SS or D-HH:MM:SS, such as 00:30:00 for half an hour")
}
