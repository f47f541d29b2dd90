//! Damaged files, and disks that are full, read-only or without locks.

use std::{fs, path::Path, process::Command};

use crate::common::{
    BARE, Folder, Running, assert_close,
    jobs::{TRAP, undisturbed_energy},
    number,
};

const CHECKPOINT: &str = "problem.out/checkpoint.h5";
const PREDECESSOR: &str = "problem.out/checkpoint.prev.h5";

/// A run whose checkpoint is of iteration 5, and its predecessor of iteration 4.
fn unfinished() -> Folder {
    let folder = Folder::with_problem(TRAP);
    folder.solve(BARE, &["--set", "solver.max_iterations=5", "--set", "checkpoint.every_iterations=2"]).expect(3);
    folder
}

fn edit_bytes(path: &Path, edit: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    edit(&mut bytes);
    fs::write(path, bytes).unwrap();
}

fn flip_in(path: &Path, dataset: &str) {
    let start = hdf5::File::open(path).unwrap().dataset(dataset).unwrap().offset().unwrap() as usize;
    edit_bytes(path, |bytes| bytes[start + 43] ^= 0x10);
}

/// It takes no lock, since a process that another test starts meanwhile would inherit it.
fn edit_hdf5(path: &Path, edit: impl FnOnce(&hdf5::File) -> hdf5::Result<()>) {
    edit(&hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).append(path).unwrap()).unwrap();
}

#[test]
fn each_kind_of_damage_is_named_and_the_predecessor_takes_over() {
    type Harm = fn(&Path);
    let kinds: [(&str, Harm); 10] = [
        ("is truncated", |path| edit_bytes(path, |bytes| bytes.truncate(bytes.len() - 1))),
        ("is truncated", |path| edit_bytes(path, |bytes| bytes.truncate(20))),
        ("is empty", |path| edit_bytes(path, Vec::clear)),
        ("is not an HDF5 file", |path| fs::write(path, TRAP).unwrap()),
        ("is damaged: the checksum of /u is wrong", |path| flip_in(path, "u")),
        ("is damaged: the checksum of /x is wrong", |path| flip_in(path, "x")),
        ("is damaged", |path| edit_bytes(path, |bytes| bytes[70] ^= 1)),
        ("is damaged", |path| edit_hdf5(path, |file| file.attr("energy")?.write_scalar(&1.5))),
        ("has the newer format version 3", |path| {
            edit_hdf5(path, |file| file.attr("format_version")?.write_scalar(&3))
        }),
        ("is an HDF5 file, but not a checkpoint", |path| {
            fs::remove_file(path).unwrap();
            edit_hdf5(path, |file| file.new_dataset::<f64>().shape(3).create("u").map(drop));
        }),
    ];
    let original = unfinished();
    let [newest, older] = [CHECKPOINT, PREDECESSOR].map(|name| fs::read(original.path(name)).unwrap());
    for (index, (words, harm)) in kinds.into_iter().enumerate() {
        let (folder, words) = (Folder::new(), format!("checkpoint.h5 {words}"));
        folder.write(CHECKPOINT, &newest);
        harm(&folder.path(CHECKPOINT));
        folder.run(BARE, &["inspect", CHECKPOINT]).expect(2).says(&words);
        folder.write(PREDECESSOR, &older);
        let resume = ["resume", "problem.out", "--json", "--set", "solver.max_iterations=99"];
        let outcome = folder.run([BARE, 2][index % 2], &resume).expect(0).says(&words).says("fell back to");
        assert_eq!(outcome.json()["resumed_from_iteration"], 4);
        assert_close(number(&outcome.json(), "energy"), undisturbed_energy(), 1e-12);
        folder.history();
        folder.run(BARE, &["inspect", "problem.out"]).expect(0);
        assert!(folder.path("problem.out/checkpoint.damaged.h5").exists());
    }
}

#[test]
fn with_no_good_checkpoint_nothing_is_changed() {
    let folder = unfinished();
    flip_in(&folder.path(PREDECESSOR), "u");
    let report = folder.run(BARE, &["inspect", "problem.out", "--json"]).expect(2).says("prev.h5 is damaged").json();
    assert!(report["intact"] == false && report["iterations"] == 5);
    flip_in(&folder.path(CHECKPOINT), "u");
    let before = folder.contents();
    folder.solve(3, &[]).expect(2).says("no good checkpoint");
    folder.run(BARE, &["resume", "problem.out", "-o", "elsewhere"]).expect(2).says("no good checkpoint");
    assert!(folder.contents() == before);
    folder.solve(BARE, &["--overwrite"]).expect(0);
}

#[test]
fn a_damaged_result_is_made_again() {
    let folder = Folder::with_problem(&format!("{TRAP}[checkpoint]\nkeep_iterates = 5"));
    folder.solve(BARE, &[]).expect(0);
    flip_in(&folder.path("problem.out/result.h5"), "iterates/000005/u");
    flip_in(&folder.path("problem.out/iterates/000005.h5"), "u");
    folder.solve(BARE, &["-o", "next", "--set", "solver.initial=problem.out/result.h5"]).expect(2).says("is damaged");
    folder.solve(2, &[]).expect(0).says("lacks that iterate");
    let result = folder.run(BARE, &["inspect", "problem.out/result.h5", "--json"]).expect(0).json();
    assert_eq!([&result["kept_iterates"][0], &result["kept_iterates"][1]], [0, 10]);
}

#[test]
fn a_limit_on_file_size_is_an_error_that_leaves_the_checkpoint() {
    let folder = unfinished();
    let before = fs::read(folder.path(CHECKPOINT)).unwrap();
    // There is room for a field, but not for a checkpoint.
    let mut command = folder.command(BARE, &["solve", "problem.toml", "--json"]);
    command.env("LD_PRELOAD", folder.preload("small-files"));
    let outcome =
        Running::start(command).wait().expect(1).says("cannot write problem.out/checkpoint.h5: File too large");
    assert!(outcome.json()["status"] == "failed" && folder.summary()["status"] == "failed");
    assert!(fs::read(folder.path(CHECKPOINT)).unwrap() == before);
    folder.solve(BARE, &["-o", "/proc/condensate"]).expect(1).says("cannot make the folder");
}

/// A small file system in a namespace of its own, and the way to it.
fn mount(folder: &Folder, options: &str) -> (Running, String) {
    let point = folder.path(options);
    fs::create_dir(&point).unwrap();
    let mut command = Command::new("unshare");
    let script = "mount -t tmpfs -o \"$1\" none \"$0\" && echo mounted >&2 && exec sleep 600";
    command.args(["--map-root-user", "--mount", "sh", "-c", script]).arg(&point).arg(options);
    let mut holder = Running::start(command);
    while !holder.stderr().contains("mounted\n") {
        assert!(
            !holder.has_ended(),
            "this test cannot run here, since it may not mount a file system in a user namespace. \
             Leave it out with `--skip full_or_read_only_disk`.\n{}",
            holder.stderr()
        );
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let path = format!("/proc/{}/root{}", holder.id(), point.display());
    (holder, path)
}

#[test]
fn a_full_or_read_only_disk_is_an_error_that_leaves_the_checkpoint() {
    let folder = Folder::with_problem(TRAP);
    let (_holder, frozen) = mount(&folder, "ro");
    let refused = folder.solve(2, &["-o", &frozen]).expect(1).says("Read-only file system");
    assert!(!refused.stderr.contains("step "));

    let (_holder, disk) = mount(&folder, "size=1m");
    folder.solve(BARE, &["-o", &disk, "--set", "solver.max_iterations=3"]).expect(3);
    let (checkpoint, filler) = (format!("{disk}/checkpoint.h5"), format!("{disk}/filler"));
    let good = fs::read(&checkpoint).unwrap();
    // The disk runs out at the lock, at the test before the work, and within the checkpoint.
    for (ranks, room) in [(BARE, 0), (2, 8192), (3, good.len() as u64 - 12_288)] {
        fs::remove_file(format!("{disk}/report.html")).ok();
        fs::write(&filler, vec![1; 2 << 20]).unwrap_err();
        let file = fs::File::options().write(true).open(&filler).unwrap();
        file.set_len(file.metadata().unwrap().len() - room).unwrap();
        let outcome = folder
            .solve(ranks, &["-o", &disk, "--set", "checkpoint.every_iterations=1"])
            .expect(1)
            .says("No space left on device");
        assert_eq!(outcome.json()["status"], "failed");
        assert!(fs::read(&checkpoint).unwrap() == good);
    }
    fs::remove_file(filler).unwrap();
    let answer = folder.solve(2, &["-o", &disk]).expect(0).json();
    assert_eq!(answer["resumed_from_iteration"], 3);
    assert_close(number(&answer, "energy"), undisturbed_energy(), 1e-12);
}

#[test]
fn a_finished_run_is_reported_from_a_read_only_disk() {
    let folder = Folder::with_problem(TRAP);
    let (holder, disk) = mount(&folder, "size=8m");
    let solved = folder.solve(BARE, &["-o", &disk]).expect(0).json();
    let mut remount = Command::new("nsenter");
    remount.args(["--preserve-credentials", "--user", "--mount", "--target", &holder.id().to_string()]);
    assert!(remount.args(["mount", "-o", "remount,ro,bind"]).arg(folder.path("size=8m")).status().unwrap().success());
    fs::write(format!("{disk}/probe"), "").unwrap_err();
    assert_eq!(folder.solve(2, &["-o", &disk]).expect(0).says("finished already").json(), solved);
    folder.solve(BARE, &["-o", &disk, "--spectrum"]).expect(1).says("Read-only file system");
}

#[test]
fn a_report_or_a_history_that_is_cut_short_is_made_again() {
    let folder = Folder::with_problem(TRAP);
    folder.solve(BARE, &[]).expect(0);
    for name in ["report.html", "history.csv", "result.xdmf"].map(|name| format!("problem.out/{name}")) {
        let whole = folder.read(&name);
        folder.write(&name, String::from_iter(whole.split_inclusive('\n').take(3)));
        folder.solve(BARE, &[]).expect(0);
        assert_eq!(folder.read(&name).lines().last(), whole.lines().last());
    }
    folder.solve(BARE, &[]).expect(0).says("finished already");
}

#[test]
fn a_file_system_needs_neither_locks_nor_links() {
    let folder = Folder::with_problem(TRAP);
    let library = folder.preload("no-locks");
    for (ranks, limit, status) in [(2, "solver.max_iterations=4", 3), (3, "solver.max_iterations=99", 0)] {
        let mut command = folder.command(ranks, &["solve", "problem.toml", "--set", limit]);
        command.env("LD_PRELOAD", &library);
        Running::start(command).wait().expect(status);
    }
    assert_eq!(folder.summary()["resumed_from_iteration"], 4);
    assert_close(number(&folder.summary(), "energy"), undisturbed_energy(), 1e-12);
    folder.run(BARE, &["inspect", PREDECESSOR]).expect(0);

    edit_hdf5(&folder.path("problem.out/v.h5"), |file| file.new_dataset::<f64>().shape([3, 2]).create("V").map(drop));
    let array = "--set=equation.potential={ file = 'problem.out/v.h5', axes = 'xy', extent = [[-6, 7], [-5, 5]] }";
    let mut command = folder.command(BARE, &["check", "problem.toml", array]);
    command.env("LD_PRELOAD", &library);
    Running::start(command).wait().expect(0);
}

#[test]
fn damage_that_shows_only_while_a_restart_reads_is_found_too() {
    for (array, more) in [("method/direction", &[][..]), ("u", &["-o", "elsewhere"])] {
        let folder = unfinished();
        flip_in(&folder.path(CHECKPOINT), array);
        let resume = [&["resume", "problem.out", "--json", "--set", "solver.max_iterations=99"], more].concat();
        let outcome = folder.run(3, &resume).expect(0).says(&format!("/{array} is wrong")).says("going on from");
        assert_eq!(outcome.json()["resumed_from_iteration"], 4);
        assert_close(number(&outcome.json(), "energy"), undisturbed_energy(), 1e-12);
    }
}
