//! A fault on one rank ends the whole job.

use std::{
    ptr,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use super::{
    check::check,
    sys,
    testing::{as_rank, launcher},
};

fn now() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap()
}

/// Rank 1 of three meets `fault` while the others wait for it.
fn ends_the_job(fault: fn(), words: &str) {
    let inside = as_rank(|world| {
        if world.any(true) && world.rank() == 1 {
            eprintln!("struck at {} ms", now().as_millis());
            fault();
        }
        world.sum(1);
    });
    if inside {
        return;
    }
    let output = launcher(3).env("MPIEXEC_TIMEOUT", "120").output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && said.matches(words).count() == 1 && said.contains("(on rank 1)"), "{said}");
    let struck = said.split_once("struck at ").unwrap().1.split(' ').next().unwrap().parse().unwrap();
    assert!(now() - Duration::from_millis(struck) < Duration::from_secs(10));
}

#[test]
fn a_panic_on_one_rank_ends_the_job() {
    ends_the_job(|| panic!("a slip"), "a slip");
}

#[test]
fn an_error_of_petsc_on_one_rank_ends_the_job() {
    // SAFETY: PETSc is running, and refuses an option whose name lacks its dash.
    let fault =
        || drop(check(unsafe { sys::PetscOptionsSetValue(ptr::null_mut(), c"dashless".as_ptr(), ptr::null()) }));
    ends_the_job(fault, "PETSc error");
}
