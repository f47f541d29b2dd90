//! What a person sees while a job runs: one live line on a terminal, plain lines in a log.

use std::{
    cell::Cell,
    env, fs,
    io::{self, IsTerminal, Write},
    os::unix::process::parent_id,
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use crate::{
    ground::Row,
    stages::{Event, Run},
};

const REDRAW: Duration = Duration::from_millis(100);
const LOG_EVERY: Duration = Duration::from_secs(10);
const CLEAR_LINE: &str = "\r\x1b[K";

pub struct Progress {
    speaks: bool,
    live: bool,
    last: Cell<Option<Instant>>,
    /// Whether a live line stands on the screen.
    drawn: Cell<bool>,
    headline: Cell<String>,
}

impl Progress {
    pub fn new(speaks: bool) -> Self {
        Self { speaks, live: on_terminal(), last: Cell::default(), drawn: Cell::default(), headline: Cell::default() }
    }

    pub fn say(&self, text: &str) {
        self.clear();
        self.print(&format!("{text}\n"));
    }

    /// Does `work`, which has no steps to show. If that takes seconds, it says so, and again whenever the time has doubled.
    pub fn while_setting_up<T>(&self, work: impl FnOnce() -> T) -> T {
        const FIRST_WAIT: Duration = Duration::from_secs(2);
        if !self.speaks {
            return work();
        }
        self.clear();
        let (working, ended) = mpsc::channel::<()>();
        thread::scope(|scope| {
            // A job with no thread to spare only stays silent.
            let _ = thread::Builder::new().spawn_scoped(scope, move || {
                let begun = Instant::now();
                while ended.recv_timeout(begun.elapsed().max(FIRST_WAIT)) == Err(RecvTimeoutError::Timeout) {
                    let line = format!("setting up the box, the grid and the start: {} s\n", begun.elapsed().as_secs());
                    let _ = io::stderr().write_all(line.as_bytes());
                }
            });
            let _working = working;
            work()
        })
    }

    /// Says what the run is doing whenever that changes, and shows each new row.
    pub fn show(&self, run: &Run, event: Event) {
        if matches!(event, Event::Entered | Event::Changed)
            && let Some((_, Some(headline))) = run.stage()
            && (self.headline.replace(headline.clone()) != headline || event == Event::Entered)
        {
            self.say(&headline);
        }
        if matches!(event, Event::Begun | Event::Changed) {
            self.row(run.last_row());
        }
    }

    /// A log gets the iterations 0 to 10, 20 to 100 and so on, and more when they are slow.
    fn row(&self, row: &Row) {
        let round =
            row.iteration.checked_ilog10().is_none_or(|digits| row.iteration.is_multiple_of(10usize.pow(digits)));
        let waited = self.last.get().is_none_or(|last| last.elapsed() > if self.live { REDRAW } else { LOG_EVERY });
        if !(waited || round && !self.live) {
            return;
        }
        self.last.set(Some(Instant::now()));
        let Row { iteration, energy, lambda, residual, .. } = row;
        let line = format!("step {iteration:<5} energy {energy:<15.9e} lambda {lambda:<15.9e} residual {residual:.1e}");
        if self.live {
            self.print(&format!("{CLEAR_LINE}{line}"));
            self.drawn.set(true);
        } else {
            self.say(&line);
        }
    }

    pub fn clear(&self) {
        if self.drawn.replace(false) {
            self.print(CLEAR_LINE);
        }
    }

    fn print(&self, text: &str) {
        // A closed pipe is no reason to lose a job.
        if self.speaks {
            let _ = io::stderr().write_all(text.as_bytes());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

/// Under `mpirun` a rank writes into a pipe, and it is the launcher's standard error that counts.
fn on_terminal() -> bool {
    let launcher =
        || fs::read_link(format!("/proc/{}/fd/2", parent_id())).is_ok_and(|path| path.starts_with("/dev/pts"));
    let launched = env::var_os("OMPI_COMM_WORLD_RANK").is_some();
    let piped = || fs::read_link("/proc/self/fd/2").is_ok_and(|path| path.to_string_lossy().starts_with("pipe:"));
    env::var("TERM").is_ok_and(|kind| kind != "dumb")
        && (io::stderr().is_terminal() || launched && piped() && launcher())
}
