"""The functions that users call."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ._errors import InputError, NotConverged, warn
from ._problem import Input, Place, Problem, literal
from ._process import run
from ._results import Outcome, Result, Study

SWITCHES = ("spectrum", "overwrite")


def solve(
    problem: Problem,
    *,
    set: Mapping[str, Any] | None = None,
    ranks: int = 1,
    modes: int = 0,
    spectrum: bool = False,
    output: Place | None = None,
    overwrite: bool = False,
    walltime: str | None = None,
    progress: bool = True,
) -> Result:
    """Finds the ground state.

    Ctrl-C leaves a checkpoint. The same call then goes on from it, or returns the result if the run has finished.

    Args:
        problem: a problem file, or a dict with its tables. `equation.potential` and `solver.initial` may also be an
            `Array`, or an array or a function that covers `domain.box`; and `solver.initial` an earlier `Result`.
        set: overrides, such as `{"equation.beta": 400}`.
        ranks: how many MPI ranks to start: with srun inside a Slurm job, and else with mpirun.
        modes: how many of the lowest Bogoliubov modes to add.
        spectrum: whether to add lambda2 and the convergence rate mu1.
        output: the run's folder. By default `trap.toml` gets `trap.out`, and a dict or a file with overrides one
            that is named after its content.
        overwrite: whether to start afresh, and replace the run in that folder.
        walltime: `"[D-]HH:MM:SS"`, before which to stop with a checkpoint.
        progress: whether to show the steps of a call that takes more than a second.

    Raises:
        InputError: the input was refused.
        NotConverged: the run ended without a ground state.
    """
    given = Input(problem, set)
    folder = given.folder(output, "out")
    options = flags(modes=modes, spectrum=spectrum, overwrite=overwrite, walltime=walltime)
    result = Result(call("solve", given, folder, options, ranks, progress), folder)
    conclude(result)
    return result


def sweep(
    problem: Problem,
    over: Mapping[str, Iterable[Any]],
    *,
    set: Mapping[str, Any] | None = None,
    ranks: int = 1,
    modes: int = 0,
    spectrum: bool = False,
    output: Place | None = None,
    overwrite: bool = False,
    walltime: str | None = None,
    progress: bool = True,
) -> list[Result]:
    """Solves for each value of a key, each from the state of the one before, and returns the results in that order.

    Args:
        over: each key with its values, such as `{"equation.beta": [100, 200]}`, or with a range such as
            `"50 a0:100 a0:6"`. Several keys make a grid, whose last key varies fastest. The rest is as for `solve`.

    Raises:
        InputError: the input was refused.
        NotConverged: a point did not converge. Its `results` holds all points.
    """
    if not isinstance(over, Mapping) or not over or not all(map(is_values, over.values())):
        raise InputError("over= takes keys with a list of values each, such as {'equation.beta': [100, 200]}")
    given = Input(problem, set)
    folder, options = given.folder(output, "sweep"), []
    for key, values in over.items():
        texts = [values] if isinstance(values, str) else [literal(key, given.located(key, value)) for value in values]
        options.append(f"--over={key}={','.join(texts)}")
    options += flags(modes=modes, spectrum=spectrum, overwrite=overwrite, walltime=walltime)
    told = call("sweep", given, folder, options, ranks, progress)
    if "points" not in told:
        raise NotConverged(ending(told), Result(told, folder))
    results = [Result(point, folder / point["folder"]) for point in told["points"]]
    labels = [", ".join(f"{key}={value}" for key, value in zip(over, point["values"])) for point in told["points"]]
    for label, result in zip(labels, results):
        warn(f"{label}: {sentence}" for sentence in result.summary["warnings"])
    for label, result in zip(labels, results):
        if result.status != "converged":
            raise NotConverged(f"{label}: {ending(result.summary)}", result, results)
    return results


def rates(
    problem: Problem,
    *,
    set: Mapping[str, Any] | None = None,
    ranks: int = 1,
    output: Place | None = None,
    walltime: str | None = None,
    progress: bool = True,
) -> Study:
    """Predicts how fast `solver.method` converges, by default the inverse iteration, and measures it.

    The arguments are those of `solve`. A study keeps no checkpoint.

    Raises:
        InputError: the input was refused.
        NotConverged: the iteration did not converge. Its `result` is the study.
    """
    given = Input(problem, set)
    folder = given.folder(output, "rates")
    study = Study(call("rates", given, folder, flags(walltime=walltime), ranks, progress), folder)
    conclude(study)
    return study


def open(path: Place) -> Result:
    """Reads a run, such as one from a cluster: its folder, or its `result.h5` or a checkpoint alone.

    A run that has not converged is returned too, with a warning.

    Raises:
        InputError: there is no run, or it is damaged.
    """
    path = Path(path).absolute()
    try:
        summary = json.loads((path / "summary.json").read_bytes())
    except (OSError, ValueError):
        summary = None
    if not isinstance(summary, dict) or "status" not in summary:
        summary = run(["inspect", str(path)])
    if "points" in summary:
        raise InputError(f"{path} holds a sweep; open its points, such as {path / summary['points'][0]['folder']}")
    result = Result(summary, path) if path.is_dir() else Result(summary, path.parent, path)
    warn(summary.get("warnings", []))
    if result.status != "converged":
        warn([f"the run in {path} has no ground state: {ending(summary)}"])
    return result


def is_values(values: object) -> bool:
    """A string can only be a range."""
    return ":" in values if isinstance(values, str) else isinstance(values, Iterable)


def flags(**options: object) -> list[str]:
    return [f"--{name}" if name in SWITCHES else f"--{name}={value}" for name, value in options.items() if value]


def call(
    command: str, given: Input, folder: Path, options: Sequence[str], ranks: int, progress: bool
) -> dict[str, Any]:
    try:
        with given.arguments(folder) as (arguments, within):
            return run([command, *arguments, *options], ranks, progress, within)
    except InputError as error:
        if "--overwrite" in str(error):
            raise InputError(f"{error}\nIn Python, these options are output= and overwrite=True.") from None
        raise


def ending(summary: Mapping[str, Any]) -> str:
    return ": ".join(filter(None, [summary["status"], summary.get("message")]))


def conclude(outcome: Outcome) -> None:
    warn(outcome.summary.get("warnings", []))
    if outcome.status != "converged":
        raise NotConverged(ending(outcome.summary), outcome)
