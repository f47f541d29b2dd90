//! Signals, time limits, kills, and two jobs that want one folder.

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    thread,
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use libc::{SIGCONT, SIGINT, SIGKILL, SIGSTOP, SIGTERM, SIGUSR1};

use crate::common::{
    BARE, Folder, Running, assert_close,
    jobs::{CRAWL, ROMIO, TRAP, undisturbed_energy},
    number, signal, solve,
};

fn finishes(folder: &Folder, ranks: usize) {
    let from = folder.summary()["iterations"].clone();
    let answer = folder.solve(ranks, &["--set", "solver.max_iterations=100000000"]).expect(0).json();
    assert_eq!(answer["resumed_from_iteration"], from);
    assert_close(number(&answer, "energy"), undisturbed_energy(), 1e-10);
    folder.history();
}

#[test]
fn a_signal_to_one_rank_stops_all_with_a_checkpoint() {
    let folder = Folder::with_problem(TRAP);
    for (ranks, number, name) in [(3, SIGTERM, "SIGTERM"), (BARE, SIGINT, "SIGINT"), (2, SIGUSR1, "SIGUSR1")] {
        let job = folder.crawl(ranks, &[]);
        // The launcher itself passes on only USR1.
        signal(if number == SIGTERM { job.ranks()[2] } else { job.id() }, number);
        let stopped = job.wait().expect(75).says(&format!("stopped by {name}")).json();
        assert!(stopped["status"] == "interrupted" && stopped == folder.summary());
        assert!(!folder.path("problem.out/result.h5").exists());
    }
    finishes(&folder, 2);
}

#[test]
fn a_signal_cuts_an_endless_inner_solve_short() {
    // On these thin cells, such a solver needs many millions of iterations.
    let folder = Folder::with_problem(&TRAP.replace("[10, 8]", "[3000, 1]"));
    let endless =
        "-ksp_type gmres -ksp_gmres_restart 1 -pc_type none -ksp_rtol 1e-12 -ksp_max_it 2000000000 -ksp_monitor";
    let endless: Vec<&str> = endless.split(' ').collect();
    let mut job = folder.start(
        2,
        &[&["solve", "problem.toml", "--json", "--set", "solver.method=inverse", "--"], &endless[..]].concat(),
    );
    job.wait_until(|job| job.stderr().contains("200 KSP"));
    signal(job.id(), SIGUSR1);
    assert_eq!(job.wait().expect(75).json()["iterations"], 0);
}

#[test]
fn a_second_interrupt_ends_the_job_at_once() {
    // The job blocks on a named pipe, so it cannot act on the first.
    let folder = Folder::new();
    assert!(std::process::Command::new("mkfifo").arg(folder.path("options")).status().unwrap().success());
    let mut job = folder.start(BARE, &["solve", "problem.toml", "--", "-options_file", "options"]);
    let _pipe = fs::File::options().write(true).open(folder.path("options")).unwrap();
    signal(job.id(), SIGINT);
    thread::sleep(Duration::from_millis(500));
    assert!(!job.has_ended());
    signal(job.id(), SIGINT);
    job.wait().expect(130);
}

#[test]
fn a_time_limit_stops_the_job_whether_a_flag_or_slurm_sets_it() {
    let folder = Folder::with_problem(TRAP);
    let arguments = [&["solve", "problem.toml", "--json"], &CRAWL[..]].concat();
    folder.run(3, &[&arguments[..], &["--walltime", "00:00:02"]].concat()).expect(75).says("the time limit");

    let end = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() + 2;
    let mut command = folder.command(BARE, &arguments);
    command.env("SLURM_JOB_END_TIME", end.to_string());
    Running::start(command).wait().expect(75).says("the time limit");

    // An older Slurm is asked, and lists the other elements of an array too.
    folder.write("bin/squeue", "#!/bin/sh\necho '771 9-00:00:00'\necho '77 0:01'\n");
    fs::set_permissions(folder.path("bin/squeue"), fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", folder.path("bin").display(), std::env::var("PATH").unwrap());
    let mut command = folder.command(BARE, &arguments);
    command.env("PATH", path).env("SLURM_JOB_ID", "77").env_remove("SLURM_JOB_END_TIME");
    Running::start(command).wait().expect(75).says("the time limit");
    finishes(&folder, 2);
}

#[test]
fn a_live_job_keeps_others_out_and_a_killed_one_does_not() {
    let folder = Folder::with_problem(TRAP);
    let mut job = folder.crawl(BARE, &[]);
    folder.solve(2, &["--overwrite"]).expect(2).says(&format!("in use by a running job (process {}", job.id()));
    assert!(!job.has_ended());
    signal(job.id(), SIGKILL);
    folder.solve(BARE, &[]).expect(0);
    assert!(folder.names("problem.out").iter().all(|name| !name.starts_with('.')));
}

#[test]
fn a_job_on_another_machine_is_judged_by_its_heartbeat_or_by_slurm() {
    let folder = Folder::with_problem(TRAP);
    let lock = |beats: u32| {
        let owner =
            r#"{"host":"far","system":"other","pid":1,"process":null,"slurm":{"cluster":"c","id":"9","restarts":0}}"#;
        folder.write("problem.out/.lock.4", format!("{beats:012} {owner}"));
    };
    lock(0);
    let mut job = folder.start(BARE, &["solve", "problem.toml"]);
    for beats in (1..).take_while(|_| !job.has_ended()) {
        lock(beats);
        thread::sleep(Duration::from_millis(100));
    }
    job.wait().expect(2).says("process 1 on far, Slurm job 9");

    // The same job, requeued, knows its former self to be dead even while the heart seems to beat.
    let mut command = folder.command(BARE, &["solve", "problem.toml"]);
    command.envs([
        ("SLURM_JOB_ID", "9"),
        ("SLURM_CLUSTER_NAME", "c"),
        ("SLURM_RESTART_COUNT", "1"),
        ("SLURM_JOB_END_TIME", "9999999999"),
    ]);
    let mut job = Running::start(command);
    for beats in (1..).take_while(|_| !job.has_ended()) {
        lock(beats);
        thread::sleep(Duration::from_millis(100));
    }
    job.wait().expect(0);

    lock(0);
    let file = fs::File::options().write(true).open(folder.path("problem.out/.lock.4")).unwrap();
    file.set_modified(SystemTime::now() - Duration::from_secs(3600)).unwrap();
    folder.solve(BARE, &[]).expect(0);
}

#[test]
#[ignore = "slow"]
fn a_lock_from_another_machine_lapses_when_its_heart_stops() {
    let folder = Folder::with_problem(TRAP);
    folder.write("problem.out/.lock.1", r#"7 {"host":"far","system":"other","pid":1,"process":null,"slurm":null}"#);
    folder.solve(BARE, &[]).expect(0);
}

#[test]
fn a_signal_ends_the_wait_for_a_lock() {
    let folder = Folder::with_problem(TRAP);
    folder.write("problem.out/.lock.1", r#"7 {"host":"far","system":"other","pid":1,"process":null,"slurm":null}"#);
    let (before, mut job) = (folder.contents(), folder.start(BARE, &["solve", "problem.toml"]));
    job.wait_until(|job| {
        let status = fs::read_to_string(format!("/proc/{}/status", job.id())).unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap().trim();
        // The handler for XFSZ is installed last.
        let caught = u64::from_str_radix(caught, 16).unwrap();
        caught >> (libc::SIGXFSZ - 1) & 1 == 1
    });
    signal(job.id(), SIGTERM);
    job.wait().expect(75);
    assert!(folder.contents() == before);
}

#[test]
fn a_job_that_was_taken_for_dead_writes_nothing_more() {
    let folder = Folder::with_problem(TRAP);
    let sleeper = folder.crawl(BARE, &[]);
    signal(sleeper.id(), SIGSTOP);
    fs::remove_file(folder.path("problem.out/.lock.1")).unwrap();
    folder.solve(BARE, &[]).expect(0);
    let before = folder.contents();
    signal(sleeper.id(), SIGUSR1);
    signal(sleeper.id(), SIGCONT);
    sleeper.wait().expect(1).says("another job has taken over");
    assert!(folder.contents() == before);
}

/// Kills runs of `problem` at random moments until `kills` have struck, and lets the last run finish. `over_nfs` puts
/// every other rank behind a mock of an NFS client, and has all write through ROMIO.
pub fn kill_at_random(problem: &str, kills: usize, over_nfs: bool) {
    let problem = format!("{problem}\n[checkpoint]\nevery_iterations = 1\n");
    let expected = number(&solve(&problem, BARE, &["--set", "checkpoint.every_iterations=9999"]), "energy");
    let (folder, scratch, mut random) = (Folder::with_problem(&problem), Folder::new(), fastrand::Rng::with_seed(2024));
    let drafts =
        || folder.names("problem.out").into_iter().filter(|name| name.starts_with(".draft")).collect::<Vec<_>>();
    let (mut struck, mut in_a_write, mut runs, mut reached) = (0, 0, 0, 0.0);
    loop {
        let mut command = folder.command([1, 2, 3, 5][random.usize(..4)], &["solve", "problem.toml", "--json"]);
        // A killed launcher cannot clear its own files.
        command.env("TMPDIR", scratch.path("")).env("OMPI_MCA_btl_vader_backing_directory", scratch.path(""));
        if over_nfs {
            command.env("LD_PRELOAD", scratch.preload("nfs-client")).envs(ROMIO);
        }
        let (mut job, old_drafts, begun) = (Running::start(command), drafts(), Instant::now());
        let (moment, delay, victim) = (random.u8(..5), Duration::from_micros(random.u64(..60_000)), random.usize(..10));
        let is_time = |job: &Running| match moment {
            0 => begun.elapsed() > 8 * delay && !job.ranks().is_empty(),
            _ => job.stderr().contains("step "),
        };
        while !job.has_ended() && (struck == kills || !is_time(&job)) {
            thread::sleep(Duration::from_millis(1));
        }
        thread::sleep(delay);
        while moment > 2 && !job.has_ended() && drafts().is_empty() {
            thread::sleep(Duration::from_micros(100));
        }
        let ranks = if job.has_ended() { Vec::new() } else { job.ranks() };
        match victim {
            _ if ranks.is_empty() => {}
            0..5 => signal(ranks[victim % ranks.len()], SIGKILL),
            5..8 => ranks.iter().for_each(|&rank| signal(rank, SIGKILL)),
            _ => ranks.iter().chain([&job.id()]).for_each(|&process| signal(process, SIGKILL)),
        }
        // Open MPI's launcher can hang with no rank left, if one was killed while it connected.
        let killed = Instant::now();
        while !ranks.is_empty() && !job.has_ended() && killed.elapsed() < Duration::from_secs(20) {
            thread::sleep(Duration::from_millis(1));
        }
        if !ranks.is_empty() && !job.has_ended() && job.ranks().is_empty() {
            signal(job.id(), SIGKILL);
        }
        let outcome = job.wait();
        assert!(!outcome.stderr.contains("error:") && !outcome.stderr.contains("fell back"), "{}", outcome.stderr);
        if outcome.status == Some(0) {
            assert_close(number(&outcome.json(), "energy"), expected, 1e-10);
            folder.history();
            folder.run(BARE, &["inspect", "problem.out"]).expect(0);
            fs::remove_dir_all(folder.path("problem.out")).unwrap();
            (runs, reached) = (runs + 1, 0.0);
            if struck == kills {
                break;
            }
            continue;
        }
        assert!(!ranks.is_empty(), "it failed by itself:\n{}", outcome.stderr);
        struck += 1;
        in_a_write += usize::from(drafts().iter().any(|draft| !old_drafts.contains(draft)));
        if reached > 0.0 || folder.path("problem.out/checkpoint.h5").exists() {
            let stored = folder.run(BARE, &["inspect", "problem.out", "--json"]).expect(0).json();
            assert!(number(&stored, "iterations") >= reached);
            reached = number(&stored, "iterations");
        }
    }
    println!("{struck} kills, {in_a_write} of them in a write, over {runs} runs");
    assert!(in_a_write >= kills / 5, "only {in_a_write} kills struck in a write");
}

fn slow_trap() -> String {
    format!("{TRAP}[solver]\nmethod = 'inverse'")
}

#[test]
fn a_run_survives_a_few_kills() {
    kill_at_random(&slow_trap(), 8, false);
}

#[test]
#[ignore = "slow"]
fn runs_survive_two_hundred_kills() {
    kill_at_random(&slow_trap(), 200, false);
}

#[test]
#[ignore = "slow"]
fn runs_survive_two_hundred_kills_over_nfs() {
    kill_at_random(&slow_trap(), 200, true);
}

#[test]
fn a_long_set_up_shows_itself_and_a_signal_ends_it() {
    let bumps: String =
        (0..20_000).map(|k| format!(" + exp(-(x - {})^2/0.01)/9", f64::from(k) / 1250.0 - 8.0)).collect();
    let vortices = "equation = { potential = '(x^2 + y^2)/2', beta = 1e8, rotation = 0.7 }\n\
                    domain.box = [[-150, 150], [-150, 150]]\ndiscretization = { degree = 4, cells = 300 }";
    for (ranks, problem) in
        [(2, format!("equation = {{ beta = 1, potential = 'x^2/2{bumps}' }}")), (BARE, vortices.into())]
    {
        let folder = Folder::with_problem(&problem);
        let mut job = folder.start(ranks, &["solve", "problem.toml", "--json"]);
        job.wait_until(|job| job.stderr().contains("setting up"));
        signal(job.id(), SIGUSR1);
        assert_eq!(job.wait().expect(75).says("during the set-up").json()["status"], "interrupted");
    }
}
