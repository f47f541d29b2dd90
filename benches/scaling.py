"""Counts what a cluster would do, on more ranks than there are cores, and models its time from the counts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from launch import ROOT, Bench, table

PROBLEM = ROOT / "benches/problems/quasiperiodic.toml"
SIDES = [1, 2, 3, 4]
# The cells of degree 8 along each axis of one rank, in the growing series.
CELLS = 6
LATENCY = 2e-6
# Bytes a second: 64 ranks share a link of 200 Gbit/s, and half of what they send stays within their node.
BANDWIDTH = 2 * 25e9 / 64


@dataclass
class Counts:
    """Of the stage Solve, on the rank that has the most of each."""

    ranks: int
    dofs: int
    steps: int
    messages: float
    volume: float
    reductions: float
    flops: float
    memory: float

    def row(self) -> list[str]:
        traffic = [f"{self.messages:.0f}", f"{self.volume / 1e6:.1f}", f"{self.reductions:.0f}"]
        work = f"{self.flops * self.ranks / self.dofs:.0f}"
        return [str(self.ranks), f"{self.dofs:,}", str(self.steps), *traffic, work, f"{self.memory / 1e6:.0f}"]


def grid(cells: int) -> list[str]:
    return ["discretization.degree=8", f"discretization.cells={cells}", "solver.tolerance=1e-9"]


def count(bench: Bench, ranks: int, cells: int, problem: Path = PROBLEM, *settings: str) -> Counts:
    return count_run(bench, ranks, problem, *grid(cells), *settings)


def count_run(bench: Bench, ranks: int, problem: Path, *settings: str) -> Counts:
    run, log = bench.logged(problem, *settings, ranks=ranks)

    def most(column: str, event: str = "summary") -> float:
        return max(rank[column] for rank in log["Solve", event])

    # The log adds what a rank receives to what it sends, and has our own reductions as an event.
    reductions = most("Num Reductions") + most("Count", "AllReduce")
    traffic = most("Num Messages") / 2, most("Message Length") / 2, reductions
    return Counts(ranks, run["dofs"], run["iterations"], *traffic, most("FLOP"), run["peak_memory_bytes_per_rank"])


def model(most: Counts, alone: Counts, unit: float, ranks: int, dofs: float, bandwidth: float = BANDWIDTH) -> float:
    """The seconds of a solve. `most` and `alone` count one problem on many ranks and on one, and `unit` is the seconds
    that one core takes for an unknown."""
    # The surface of a rank's part, relative to the counted one.
    side = (dofs / ranks / (most.dofs / most.ranks)) ** (1 / 3)
    # Blocks overlap at the surface, which adds arithmetic.
    overhead = max(most.flops * most.ranks / alone.flops - 1, 0) / side
    # Each further level of the preconditioner is taken to cost as much traffic as all that were counted.
    levels = 1 + max(math.log(dofs / most.dofs, 27), 0)
    waits = levels * (most.messages + most.reductions * 2 * math.log2(ranks))
    return unit * dofs / ranks * (1 + overhead) + LATENCY * waits + most.volume * side**2 / bandwidth


def scaling(bench: Bench) -> None:
    header = ["Ranks", "Unknowns", "Steps", "Messages", "MB sent", "Reductions", "FLOP an unknown", "MB a rank"]
    fixed = [count(bench, side**3, CELLS * SIDES[-1]) for side in SIDES]
    table("Counts for one problem", header, (counts.row() for counts in fixed))
    growing = [*(count(bench, side**3, CELLS * side) for side in SIDES[:-1]), fixed[-1]]
    table("Counts for a growing problem", header, (counts.row() for counts in growing))

    [timed] = bench.best(partial(bench.solve, PROBLEM, *grid(CELLS * SIDES[-1])))
    unit = timed["time"] * timed["ranks"] / timed["dofs"]

    def rows() -> Iterator[list[str]]:
        for ranks in (16, 64, 256, 1024):
            row = [str(ranks)]
            for dofs in (1e8, 1e9, 1e10 * ranks / 1024):
                seconds = model(fixed[-1], fixed[0], unit, ranks, dofs)
                row.append(f"{seconds:.2f} s, {unit * dofs / ranks / seconds:.0%}")
            yield row

    header = ["Ranks", "Strong, 1e8 unknowns", "Strong, 1e9", "Weak, up to 1e10"]
    table("A model of time and efficiency", header, rows())
    slower = unit * 1e10 / 1024 / model(fixed[-1], fixed[0], unit, 1024, 1e10, BANDWIDTH / 2)
    print(f"\nA core takes {unit * 1e9:.0f} ns an unknown. At half the bandwidth the last efficiency is {slower:.0%}.")


def halos(bench: Bench) -> None:
    """A uniform grid beside elements, each with what it needs for the same accuracy."""
    kinds = {kind: ["discretization.accuracy=1e-8", f"discretization.kind={kind}"] for kind in ("uniform", "elements")}
    counted = {kind: [count_run(bench, side**3, PROBLEM, *sets) for side in SIDES] for kind, sets in kinds.items()}
    header = ["Ranks", "Unknowns", "Steps", "Messages", "MB sent", "Reductions", "FLOP an unknown", "MB a rank"]
    table("Counts for an accuracy on uniform grids", header, (counts.row() for counts in counted["uniform"]))
    runs = bench.best(*(partial(bench.solve, PROBLEM, *sets) for sets in kinds.values()))
    timed = dict(zip(kinds, runs, strict=True))

    def seconds(kind: str, ranks: int, growth: float) -> float:
        run, series = timed[kind], counted[kind]
        return model(series[-1], series[0], run["time"] * run["ranks"] / run["dofs"], ranks, growth * run["dofs"])

    growths = [1, 100, 10_000]
    rows = (
        [str(ranks), *(f"{seconds('uniform', ranks, by) / seconds('elements', ranks, by):.2f}" for by in growths)]
        for ranks in (16, 64, 256, 1024)
    )
    header = ["Ranks", *(f"{by * timed['uniform']['dofs']:.0e} points" for by in growths)]
    table("A model of the time on a uniform grid, over that on elements", header, rows)
