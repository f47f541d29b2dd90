//! How much memory a job may use, needs and has used.

use std::{env, fs, path::Path};

use mpi::{
    collective::SystemOperation,
    traits::{Communicator, CommunicatorCollectives},
};
use rustix::process::{Resource, getrlimit};

use super::Extras;
use crate::{
    block,
    error::{Error, Result},
    ground::Solver,
    node::Node,
    parallel::World,
    petsc,
    problem::{Discretization, Domain, Problem},
    report::table::bytes,
    space::Size,
    spectrum::{self, bogoliubov},
};

/// The resident size of a rank that has solved and stored a tiny problem, nearly all of it libraries.
pub const IDLE_RANK: u64 = 50 << 20;

/// The fields of the reference state and of the studied iteration, which `rates` holds beside the spectrum's.
pub const STUDY_FIELDS: f64 = 27.0;

/// What the fullest rank allocates at its peak. Arrays are not counted: a job holds them already when it asks.
pub fn needed(problem: &Problem, size: &Size, extras: Extras) -> u64 {
    // Any but the plain equation has an eigensolve to tell a minimum from a saddle.
    let has_eigensolve = extras.spectrum || !problem.has_only_repulsion();
    let fields =
        Solver::working_fields(problem).max(if has_eigensolve { spectrum::working_fields(problem) } else { 0.0 });
    let (fields, dense) = match extras.modes {
        Some(count @ 1..) => (
            bogoliubov::working_fields(problem, count).max(fields + (2 * count * problem.shape().planes()) as f64),
            bogoliubov::working_bytes(problem, count),
        ),
        _ => (fields, 0.0),
    };
    size.bytes.saturating_add((8.0 * fields * size.most_owned as f64 + dense) as u64)
}

/// Refuses a problem that cannot fit in `available` bytes a rank, and names the key to change.
pub fn refuse_too_large(problem: &Problem, size: &Size, extras: Extras, available: u64) -> Result<()> {
    let (need, fits) = (needed(problem, size, extras), |extras| needed(problem, size, extras) <= available);
    if let Some(count) = extras.modes.filter(|_| need > available && fits(Extras { modes: None, ..extras })) {
        let most = (1..count).take_while(|&count| fits(Extras { modes: Some(count), ..extras })).count();
        return Err(Error::Input(format!(
            "--modes {count}: on {} unknowns they need {} of memory a rank, and this job has {} a rank to spare, which \
             holds {most}; ask for fewer modes, or for more memory or more nodes",
            size.dofs,
            bytes(need),
            bytes(available)
        )));
    }
    refuse(problem, size, need, available, if fits(Extras::default()) { ", or leave out --spectrum" } else { "" })
}

/// The same for `rates`.
pub fn refuse_too_large_study(problem: &Problem, size: &Size, available: u64) -> Result<()> {
    let beside = (8.0 * STUDY_FIELDS * problem.shape().planes() as f64 * size.most_owned as f64) as u64;
    refuse(
        problem,
        size,
        needed(problem, size, Extras { spectrum: true, modes: None }).saturating_add(beside),
        available,
        "",
    )
}

/// Refuses more unknowns than this build's PETSc can number, on any number of ranks.
pub fn refuse_too_many(problem: &Problem, size: &Size) -> Result<()> {
    let ((key, remedy), dofs, most) = (to_shrink(problem), size.dofs, petsc::MOST_UNKNOWNS);
    if dofs <= most {
        return Ok(());
    }
    let cause = format!("{dofs} unknowns are more than the {most} that a PETSc with 32-bit indices can number");
    let build = "build Condensate against a PETSc that was configured with --with-64-bit-indices";
    Err(problem.blame(key, &format!("{cause}; use {remedy}, or {build}")))
}

fn refuse(problem: &Problem, size: &Size, need: u64, available: u64, without: &str) -> Result<()> {
    refuse_too_many(problem, size)?;
    if need <= available {
        return Ok(());
    }
    let ((key, remedy), dofs, need, available) = (to_shrink(problem), size.dofs, bytes(need), bytes(available));
    let cause = format!("{dofs} unknowns need {need} of memory a rank, and this job has {available} a rank to spare");
    Err(problem.blame(key, &format!("{cause}; use {remedy}, or ask for more memory or more nodes{without}")))
}

/// The key that sets the problem's size, and how to make that smaller.
fn to_shrink(problem: &Problem) -> (&'static str, &'static str) {
    match (&problem.discretization, &problem.domain) {
        (Discretization::Fixed { .. }, Domain::Box(_)) => ("discretization.cells", "fewer cells or a lower degree"),
        (Discretization::Points(_), _) => ("discretization.points", "fewer points"),
        (_, Domain::Mesh { refine: 1.., .. }) => ("domain.refine", "fewer refinements or a lower degree"),
        (_, Domain::Mesh { .. }) => ("domain.mesh", "a coarser mesh or a lower degree"),
        _ => ("discretization.accuracy", "a lower accuracy"),
    }
}

/// Refuses arrays of `samples` bytes, which so far only rank 0 holds, unless every node has room for them and for as
/// many bytes of coefficients. Collective.
pub fn refuse_too_large_arrays(world: World, node: &Node, file: &str, samples: u64) -> Result<()> {
    let own = if world.is_root() { samples } else { 0 };
    let [need, held] = over_node(world, [if node.leads() { 2 * samples } else { 0 }, own]);
    let spare = spare_on_node(world);
    // Shared pages count in full against the address space of each process that maps them.
    let short = [(need, spare.saturating_add(held)), (2 * samples, spare_in_process().saturating_add(own))];
    world.agree(match short.into_iter().find(|(need, room)| need > room) {
        None => Ok(()),
        Some((need, room)) => Err(Error::Input(format!(
            "{file}: its arrays and their splines need {} of memory a node, and this job has {} to spare; use fewer \
             samples, or ask for more memory",
            bytes(need),
            bytes(room)
        ))),
    })
}

/// What each rank may still allocate. Collective.
pub fn available(world: World) -> u64 {
    let [neighbours] = over_node(world, [1]);
    world.min((spare_on_node(world) / neighbours).min(spare_in_process()))
}

/// What the ranks of this node may still allocate together. Collective.
fn spare_on_node(world: World) -> u64 {
    let [private] = over_node(world, [status("RssAnon")]);
    let of_job = [cgroup_limit(), slurm_limit()].into_iter().flatten();
    let of_job = of_job.map(|limit| limit.saturating_sub(private + block::shared_bytes()));
    of_job.chain(kibibytes("/proc/meminfo", "MemAvailable")).fold(i64::MAX as u64, u64::min)
}

fn spare_in_process() -> u64 {
    let limits = [(Resource::As, "VmSize"), (Resource::Data, "VmData")].into_iter();
    let spare = limits.filter_map(|(resource, used)| Some(getrlimit(resource).current?.saturating_sub(status(used))));
    spare.fold(i64::MAX as u64, u64::min)
}

/// Sums over the ranks of this node. Collective.
fn over_node<const N: usize>(world: World, local: [u64; N]) -> [u64; N] {
    let mut total = local;
    world.communicator().split_shared(0).all_reduce_into(&local[..], &mut total[..], SystemOperation::sum());
    total
}

fn status(key: &str) -> u64 {
    kibibytes("/proc/self/status", key).unwrap_or(0)
}

/// The largest resident size that any rank has had. Collective.
pub fn peak(world: World) -> u64 {
    world.max(status("VmHWM"))
}

/// The value of a line such as `VmHWM: 1024 kB`, in bytes.
fn kibibytes(file: &str, key: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

fn cgroup_limit() -> Option<u64> {
    least_limit(&fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The least limit of the groups that `membership` lists and of those above them, in either version of cgroups.
fn least_limit(membership: &str, mount: &Path) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group: &Path| fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse::<u64>().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
    };
    membership.lines().filter_map(of_line).min()
}

/// Some clusters watch a job's memory without a cgroup. Slurm counts in MiB, and 0 means the whole node.
fn slurm_limit() -> Option<u64> {
    let number = |name| env::var(name).ok()?.parse::<u64>().ok().filter(|&number| number > 0);
    let by_cpu = || number("SLURM_MEM_PER_CPU")?.checked_mul(number("SLURM_CPUS_ON_NODE")?);
    number("SLURM_MEM_PER_NODE").or_else(by_cpu)?.checked_mul(1 << 20)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_above_a_process_sets_its_limit() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slurm/job/step/memory.max", "max\n"),
            ("slurm/job/memory.max", "4000\n"),
            ("slurm/memory.max", "9000\n"),
            ("other/memory.max", "1\n"),
            ("memory/job/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/memory.limit_in_bytes", "7000\n"),
        ] {
            let path = mount.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, limit).unwrap();
        }
        assert_eq!(least_limit("0::/slurm/job/step\n", mount.path()), Some(4000));
        assert_eq!(least_limit("5:cpu:/other\n4:memory:/job\n0::/\n", mount.path()), Some(7000));
        assert_eq!(least_limit("0::/\n", mount.path()), None);
    }
}
