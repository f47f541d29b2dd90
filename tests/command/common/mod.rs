//! Runs the built command as a user would: in a folder of its own, bare or under `mpirun`, and never for ever.

pub mod jobs;
pub mod known;

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;
use tempfile::{NamedTempFile, TempDir};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_condensate");

/// In place of a count of ranks: no launcher.
pub const BARE: usize = 0;

const PATIENCE: Duration = Duration::from_secs(300);

/// A temporary folder that commands run in.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder that holds `text` as `problem.toml`, whose default output folder is `problem.out`.
    pub fn with_problem(text: &str) -> Self {
        let folder = Self::new();
        folder.write("problem.toml", text);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The cells of one column of a CSV file.
    pub fn column(&self, file: &str, name: &str) -> Vec<String> {
        let mut table = csv::Reader::from_path(self.path(file)).unwrap();
        let index = table.headers().unwrap().iter().position(|header| header == name).expect(name);
        table.records().map(|row| row.unwrap()[index].to_owned()).collect()
    }

    /// A column of numbers, with NaN for an empty cell.
    pub fn numbers(&self, file: &str, name: &str) -> Vec<f64> {
        let number = |cell: &String| if cell.is_empty() { f64::NAN } else { cell.parse().expect(cell) };
        self.column(file, name).iter().map(number).collect()
    }

    /// The shape and the values of a dataset in an HDF5 file.
    pub fn dataset<T: hdf5::H5Type>(&self, file: &str, name: &str) -> (Vec<usize>, Vec<T>) {
        let dataset = hdf5::File::open(self.path(file)).unwrap().dataset(name).unwrap();
        (dataset.shape(), dataset.read_raw().unwrap())
    }

    /// Every file and folder in it, with the files' bytes. Compare two to show that nothing changed.
    pub fn contents(&self) -> Vec<(PathBuf, Vec<u8>)> {
        let (mut found, mut pending) = (Vec::new(), vec![self.0.path().to_owned()]);
        while let Some(folder) = pending.pop() {
            for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                if path.is_dir() {
                    pending.push(path.clone());
                }
                found.push((path.clone(), fs::read(path).unwrap_or_default()));
            }
        }
        found.sort();
        found
    }

    /// The command, not yet started. Give it to [`Running::start`].
    pub fn command(&self, ranks: usize, arguments: &[&str]) -> Command {
        let mut command = Command::new(if ranks == BARE { PROGRAM } else { "mpirun" });
        if ranks != BARE {
            command.args(["-n", &ranks.to_string(), PROGRAM]);
        }
        command.args(arguments);
        self.adopt(command)
    }

    /// `command`, to be run in this folder, with an environment in which `mpirun` starts any number of ranks.
    pub fn adopt(&self, mut command: Command) -> Command {
        let settings = include_str!("../../oversubscribe.env").lines().filter_map(|line| line.split_once('='));
        command.current_dir(self.0.path()).env_remove("PETSC_OPTIONS").envs(settings);
        command
    }

    pub fn start(&self, ranks: usize, arguments: &[&str]) -> Running {
        Running::start(self.command(ranks, arguments))
    }

    pub fn run(&self, ranks: usize, arguments: &[&str]) -> Outcome {
        self.start(ranks, arguments).wait()
    }

    /// `solve problem.toml --json` with more arguments.
    pub fn solve(&self, ranks: usize, more: &[&str]) -> Outcome {
        self.run(ranks, &[&["solve", "problem.toml", "--json"], more].concat())
    }
}

/// The summary of a problem that must converge, solved in a fresh folder.
pub fn solve(problem: &str, ranks: usize, more: &[&str]) -> Value {
    Folder::with_problem(problem).solve(ranks, more).expect(0).json()
}

/// A file of the repository.
pub fn repository(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// The number at a dotted path, such as "energy_parts.kinetic" or "rms.0".
#[track_caller]
pub fn number(json: &Value, key: &str) -> f64 {
    let found = json.pointer(&format!("/{}", key.replace('.', "/"))).and_then(Value::as_f64);
    found.unwrap_or_else(|| panic!("no number at {key} in {json:#}"))
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    let error = (found - expected).abs() / expected.abs();
    assert!(error <= relative, "{found} differs from {expected} by {error:.1e}, more than {relative:.0e}");
}

/// The estimates cover the errors of the energy and of lambda, and meet the accuracy. `known_to` is the truth's own error.
#[track_caller]
pub fn assert_estimates_hold(summary: &Value, accuracy: f64, truth: [f64; 2], known_to: f64) {
    for (key, truth) in ["energy", "lambda"].into_iter().zip(truth) {
        let error = (number(summary, key) / truth - 1.0).abs();
        let estimate = number(summary, &format!("error_estimate.{key}"));
        assert!(error <= estimate + known_to && estimate <= accuracy, "{key} is off by {error:.1e} in {summary:#}");
    }
}

/// A started command. Dropping it ends it.
pub struct Running {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Running {
    pub fn start(mut command: Command) -> Self {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let writer = |file: &NamedTempFile| File::create(file.path()).unwrap();
        let child = command.stdin(Stdio::null()).stdout(writer(&stdout)).stderr(writer(&stderr)).spawn().unwrap();
        Self { child, stdout, stderr }
    }

    /// The launcher, or the bare program.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// The processes that the launcher has started so far. MPICH's does that through a proxy.
    pub fn ranks(&self) -> Vec<u32> {
        let parent = |id: u32| -> Option<u32> {
            let status = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
            status.rsplit_once(')')?.1.split_whitespace().nth(1)?.parse().ok()
        };
        let all = fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        let is_proxy =
            |id: u32| fs::read_to_string(format!("/proc/{id}/comm")).is_ok_and(|name| name.starts_with("hydra_pmi"));
        let starter = |id: u32| parent(id).and_then(|above| if is_proxy(above) { parent(above) } else { Some(above) });
        all.filter(|&id| starter(id) == Some(self.id()) && !is_proxy(id)).collect()
    }

    pub fn stderr(&self) -> String {
        text(&self.stderr)
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Waits for `condition`, which must come true while the command runs.
    #[track_caller]
    pub fn wait_until(&mut self, condition: impl Fn(&Self) -> bool) {
        let begun = Instant::now();
        while !condition(self) {
            assert!(!self.has_ended() && begun.elapsed() < PATIENCE, "waited in vain:\n{}", self.stderr());
            thread::sleep(Duration::from_millis(1));
        }
    }

    #[track_caller]
    pub fn wait(self) -> Outcome {
        self.wait_at_most(PATIENCE)
    }

    #[track_caller]
    pub fn wait_at_most(mut self, limit: Duration) -> Outcome {
        let begun = Instant::now();
        while !self.has_ended() {
            assert!(begun.elapsed() < limit, "still running after {limit:?}:\n{}", self.stderr());
            thread::sleep(Duration::from_millis(5));
        }
        Outcome { status: self.child.wait().unwrap().code(), stdout: text(&self.stdout), stderr: self.stderr() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if !self.has_ended() {
            self.ranks().into_iter().for_each(|rank| signal(rank, libc::SIGKILL));
            signal(self.id(), libc::SIGKILL);
            self.child.wait().unwrap();
        }
    }
}

/// Signals a process that the test started. It may have ended already.
pub fn signal(process: u32, signal: i32) {
    // SAFETY: `kill` touches no memory.
    unsafe { libc::kill(process as i32, signal) };
}

fn text(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&fs::read(file.path()).unwrap()).into_owned()
}

#[derive(Debug)]
pub struct Outcome {
    /// `None` if a signal ended the process.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Standard error holds `words` exactly once.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert_eq!(self.stderr.matches(words).count(), 1, "expected {words:?} once in:\n{}", self.stderr);
        self
    }

    /// Standard output, which must be one JSON value and nothing else.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}:\n{}\n{}", self.stdout, self.stderr))
    }
}
