"""How well a box uses one machine: its arithmetic, its cores, its memory and its disk."""

import json
import os
import time
from functools import partial

from launch import ROOT, Bench, Run, table

PROBLEM = ROOT / "benches/problems/obstacle.toml"
# Two arrays are read, and one is written.
OPERATOR_BYTES = 24


def grid(cells: list[int], degree: int = 8) -> list[str]:
    return [f"discretization.degree={degree}", f"discretization.cells={cells}", "solver.tolerance=1e-9"]


def limits(bench: Bench, threads: int) -> Run:
    bench.call(["gcc", "-O3", "-march=native", "-fopenmp", ROOT / "benches/roofline.c", "-o", "roofline", "-lm"])
    return json.loads(bench.call(["env", f"OMP_NUM_THREADS={threads}", "OMP_PROC_BIND=true", "./roofline"]))


def operator(bench: Bench) -> None:
    def applied(degree: int) -> Run:
        # A random start has no coarser grids, so every application is of one size.
        steps = ["solver.initial=random", "solver.max_iterations=20", "solver.tolerance=1e-30"]
        run, log = bench.logged(PROBLEM, *grid([240 // degree] * 3, degree), *steps, status=3)
        ranks = log["Solve", "BoxOperator"]
        seconds, flops = max(rank["Time"] for rank in ranks), sum(rank["FLOP"] for rank in ranks)
        return {"time": seconds, "flops": flops, "bytes": OPERATOR_BYTES * run["dofs"] * ranks[0]["Count"]}

    degrees, peak = [4, 8, 12, 16], limits(bench, 2)

    def row(degree: int, run: Run) -> list[str]:
        least = max(run[key] / peak[key] for key in ("bytes", "flops"))
        rates = [f"{run[key] / run['time'] / 1e9:.0f}" for key in ("bytes", "flops")]
        return [str(degree), *rates, f"**{least / run['time']:.2f}**"]

    runs = bench.best(*(partial(applied, degree) for degree in degrees))
    table("The operator on 239^3 unknowns", ["Degree", "GB/s", "GFLOP/s", "of the roofline"], map(row, degrees, runs))
    print(f"\nThe two cores reach {peak['bytes'] / 1e9:.0f} GB/s and {peak['flops'] / 1e9:.0f} GFLOP/s.")


def growth(bench: Bench) -> None:
    small, large = partial(bench.solve, PROBLEM, *grid([18, 12, 9])), partial(bench.solve, PROBLEM, *grid([38, 26, 19]))
    runs = bench.best(small, large, partial(large, ranks=1))

    def row(run: Run) -> list[str]:
        memory = run["ranks"] * run["peak_memory_bytes_per_rank"] / 1e6
        return [f"{run['dofs']:,}", run["ranks"], run["iterations"], f"{run['time']:.2f}", f"{memory:.0f}"]

    table("Size and ranks", ["Unknowns", "Ranks", "Steps", "s", "MB of all ranks"], map(row, runs))
    dofs, seconds, memory = (runs[1][key] / runs[0][key] for key in ("dofs", "time", "peak_memory_bytes_per_rank"))
    print(f"\n{dofs:.1f} times the unknowns take {seconds:.1f} times the time and {memory:.1f} times the memory.")
    speed, bandwidth = runs[2]["time"] / runs[1]["time"], limits(bench, 2)["bytes"] / limits(bench, 1)["bytes"]
    print(f"Two ranks are {speed:.2f} times as fast as one; two cores have {bandwidth:.2f} times the bandwidth of one.")


def large(bench: Bench) -> None:
    first = bench.solve(PROBLEM, *grid([70, 47, 36]), "solver.max_iterations=2", status=3)
    second = bench.run(["resume", "run", "--json", "--set=solver.max_iterations=100"])

    def row(name: str, run: Run) -> list[str]:
        memory = run["ranks"] * run["peak_memory_bytes_per_rank"] / run["dofs"]
        return [name, run["status"], *(f"{run['seconds'][key]:.1f}" for key in ("solve", "total")), f"**{memory:.0f}**"]

    header = ["Start", "Status", "Solve, s", "Total, s", "Bytes an unknown"]
    table(f"{first['dofs']:,} unknowns", header, [row("first", first), row("resumed", second)])


def checkpoint(bench: Bench) -> None:
    def ours() -> Run:
        _, log = bench.logged(PROBLEM, *grid([38, 26, 19]), "solver.max_iterations=1", status=3)
        ranks = log["Output", "Checkpoint"]
        return {"time": max(rank["Time"] / rank["Count"] for rank in ranks)}

    def plain() -> Run:
        data, path = (bench.folder / "run/checkpoint.h5").read_bytes(), bench.folder / "plain"
        begun = time.perf_counter()
        with path.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        seconds = time.perf_counter() - begun
        path.unlink()
        return {"time": seconds, "bytes": len(data)}

    written, copied = bench.best(ours, plain)
    times = [f"{run['time']:.2f}" for run in (written, copied)]
    row = [f"{copied['bytes'] / 1e6:.0f}", *times, f"**{written['time'] / copied['time']:.2f}**"]
    table("A checkpoint", ["MB", "Checkpoint, s", "Plain write and flush, s", "ratio"], [row])
