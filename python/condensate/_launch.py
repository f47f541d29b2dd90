"""Finds the command, and the way to start it on several ranks."""

from __future__ import annotations

import numbers
import os
import shlex
import shutil
from functools import cache
from importlib import metadata

from ._errors import Error, InputError

# If Python is itself a task of srun or mpirun, these would make the command take itself for that task.
RANK_VARIABLES = ("SLURM_STEP_ID", "PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
TASK_PREFIXES = (
    *("SLURM_STEP", "SLURM_PROCID", "SLURM_CPU_BIND", "PMI_", "PMIX_", "OMPI_COMM_WORLD_", "OMPI_UNIVERSE_SIZE"),
    *("OMPI_APP_CTX_", "OMPI_MCA_ess", "OMPI_MCA_orte_", "OMPI_MCA_pmix"),
)
# What a job gives each of its tasks. srun asks for as much for each rank: from 23.11 on, also by the first of these.
TASK_SHARES = (
    *("SLURM_CPUS_PER_TASK", "SRUN_CPUS_PER_TASK", "SLURM_TRES_PER_TASK"),
    *("SLURM_NTASKS_PER_NODE", "SLURM_NTASKS_PER_SOCKET", "SLURM_NTASKS_PER_CORE"),
)


def program() -> str:
    """The one that `CONDENSATE` names, or else the one that came with this package, or else the one on the PATH."""
    name = os.environ.get("CONDENSATE") or installed() or "condensate"
    found = shutil.which(name)
    if not found:
        raise Error(f"the command {name} was not found; install the package with pip, or set CONDENSATE to its path")
    return os.path.abspath(found)


@cache
def installed() -> str | None:
    try:
        files = metadata.files("condensate-gpe") or []
    except metadata.PackageNotFoundError:
        return None
    paths = (os.path.realpath(file.locate()) for file in files if file.parts[-2:] == ("bin", "condensate"))
    return next(filter(os.path.isfile, paths), None)


def launcher(ranks: int) -> list[str]:
    """The words before the command. One rank needs none."""
    if isinstance(ranks, bool) or not isinstance(ranks, numbers.Integral) or ranks < 1:
        raise InputError(f"ranks must be a whole number, 1 or more, not {ranks!r}")
    if ranks == 1:
        return []
    words = shlex.split(os.environ.get("CONDENSATE_LAUNCHER", ""))
    if not words and os.environ.get("SLURM_JOB_ID") and shutil.which("srun"):
        # A notebook may be a step of the job, and hold its processors.
        words = ["srun", "--overlap"] if "SLURM_STEP_ID" in os.environ else ["srun"]
    # In a conda environment, the right MPI lies beside the command.
    words = words or [shutil.which("mpirun", path=os.path.dirname(program())) or "mpirun"]
    if not shutil.which(words[0]):
        raise Error(f"ranks={ranks} needs {words[0]}, which was not found; load your MPI, or set CONDENSATE_LAUNCHER")
    return [*words, "-n", str(ranks)]


def environment(ranks: int) -> dict[str, str]:
    variables = dict(os.environ)
    if any(name in variables for name in RANK_VARIABLES):
        for name in os.environ:
            if name.startswith(TASK_PREFIXES) and not name.startswith("PMIX_MCA_"):
                del variables[name]
    if ranks == 1:
        return variables
    if ranks > int(variables.get("SLURM_NTASKS") or 1):
        # A notebook is one task with many CPUs, which the ranks must divide.
        for name in TASK_SHARES:
            variables.pop(name, None)
    # Unless it is told, Open MPI refuses more ranks than cores, and the root user of a container.
    defaults = {"OMPI_MCA_rmaps_base_oversubscribe": "1", "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
    if os.geteuid() == 0:
        defaults.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    if ranks > len(os.sched_getaffinity(0)) and "SLURM_JOB_ID" not in variables:
        defaults.update(OMPI_MCA_hwloc_base_binding_policy="none", OMPI_MCA_mpi_yield_when_idle="1")
    return {**defaults, **variables}
