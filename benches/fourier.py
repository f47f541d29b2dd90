"""Boxes, beside the spectral baseline."""

import statistics
import sys
import tomllib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from baseline import spectral
from launch import ROOT, Bench, Run, table

Problem = dict[str, Any]
PROBLEMS = tomllib.loads((ROOT / "benches/baseline/problems.toml").read_text())
MORE = tomllib.loads((ROOT / "benches/baseline/more-problems.toml").read_text())
GOAL = 1e-8


def error(problem: Problem, run: Run) -> float:
    return max(abs(run[key] / problem[key] - 1) for key in ("energy", "lambda"))


def checked(name: str, problem: Problem, run: Run) -> str:
    """A time counts only if its answer does."""
    if error(problem, run) > GOAL:
        sys.exit(f"error: {name} is off by {error(problem, run):.1e}")
    return f"{error(problem, run):.0e}"


def baseline(problem: Problem) -> Run:
    run = spectral.run(problem)
    return run | {"time": run["seconds"]}


def with_accuracy(bench: Bench, problem: Problem, accuracy: float) -> Run:
    path, walls = bench.folder / "problem.toml", [[-half, half] for half in problem["half"]]
    path.write_text(
        f'[equation]\npotential = "{problem["potential"]}"\nbeta = {problem["beta"]}\n[domain]\nbox = {walls}\n'
    )
    return bench.solve(path, f"discretization.accuracy={accuracy}")


def tuned(name: str) -> Path:
    return ROOT / f"benches/problems/{name}.toml"


def boxes(bench: Bench) -> None:
    ratios: list[float] = []
    by_default: list[float] = []

    def columns(name: str, problem: Problem, run: Run, peer: Run) -> list[str]:
        times = f"{run['time']:.2f} ({run['process']:.1f})"
        return [f"{run['dofs'] / 1e6:.2f}", checked(name, problem, run), times, f"**{run['time'] / peer['time']:.2f}**"]

    def rows() -> Iterator[list[str]]:
        for name, problem in (PROBLEMS | MORE).items():
            cases = [partial(baseline, problem), partial(with_accuracy, bench, problem, GOAL)]
            peer, asked, *chosen = bench.best(*cases, *[partial(bench.solve, tuned(name))] * (name in PROBLEMS))
            by_default.append(asked["time"] / peer["time"])
            ratios.extend(run["time"] / peer["time"] for run in chosen)
            yield [
                *[name, f"{peer['dofs'] / 1e6:.2f}", checked(name, problem, peer), f"{peer['time']:.2f}"],
                *(columns(name, problem, chosen[0], peer) if chosen else [""] * 4),
                *columns(name, problem, asked, peer),
            ]

    ours = ["error", "s (process)", "ratio"]
    header = ["Problem", "Baseline: million unknowns", "error", "s", "Chosen cells: million", *ours]
    table("Energy and lambda to 1e-8", [*header, "`accuracy`: million", *ours], rows())
    print(f"\nThe geometric mean of the ratios with chosen cells is {statistics.geometric_mean(ratios):.2f}.")
    print(f"With only the accuracy it is {statistics.geometric_mean(by_default):.2f}.")


def spectrum(bench: Bench) -> None:
    def row(name: str) -> list[str]:
        runs = [bench.solve(tuned(name), flags=["--spectrum"]) for _ in range(bench.repeats)]
        solve, rest = (min(run["seconds"][key] for run in runs) for key in ("solve", "spectrum"))
        gap = runs[0]["lambda2"] / runs[0]["lambda"] - 1
        return [name, f"{gap:.0e}", f"{solve:.2f}", f"{rest:.1f}", f"**{rest / solve:.0f}**"]

    table("The spectrum", ["Problem", "lambda2 / lambda - 1", "Solve, s", "Spectrum, s", "ratio"], map(row, PROBLEMS))


def plot(bench: Bench) -> None:
    """Error against time. The baseline gets a series of grids, and a tolerance that suits each one's error."""
    from matplotlib import pyplot

    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "condensate", "font.size": 9})
    figure, panels = pyplot.subplots(1, len(PROBLEMS), figsize=(10, 3), sharey=True, layout="constrained")
    for panel, (name, problem) in zip(panels, PROBLEMS.items(), strict=True):
        peers = []
        for factor in (0.3, 0.4, 0.6, 0.8):
            coarser = problem | {"grid": [4 * round(factor * n / 4) for n in problem["grid"]]}
            peers.append(baseline(coarser | {"tolerance": 10 * error(problem, baseline(coarser))}))
        series = {
            "sine basis (baseline)": ([*peers, baseline(problem)], "s-", "0.45"),
            "Condensate, accuracy": ([with_accuracy(bench, problem, 0.1**k) for k in (3, 4, 5, 6, 7)], "o-", "C0"),
            "Condensate, chosen cells": (bench.best(partial(bench.solve, tuned(name))), "D", "C1"),
        }
        for label, (runs, style, colour) in series.items():
            times, errors = [run["time"] for run in runs], [error(problem, run) for run in runs]
            panel.loglog(times, errors, style, color=colour, label=label, markersize=4)
        panel.axhline(GOAL, color="0.8", linewidth=0.8, zorder=0)
        panel.set(title=name, xlabel="seconds")
        panel.tick_params(which="minor", labelbottom=False)
    panels[0].set_ylabel("relative error of energy and lambda")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="lower center", ncols=3, frameon=False)
    figure.get_layout_engine().set(rect=(0, 0.08, 1, 0.92))
    path = bench.program.parent / "error-against-time.svg"
    figure.savefig(path, metadata={"Date": None, "Creator": None})
    print(f"\nThe plot of error against time is {path}")
