"""The ball of radius 3, with V = r^2/2, beta = 200 and degree 2, beside DOLFINx and with ten times the unknowns."""

import json
import sys
import time
from functools import partial

from launch import ROOT, Bench, Run, table

SIZE = 0.18
# One refinement of this size has ten times the unknowns of SIZE, and Gmsh makes it many times sooner.
PARENT_SIZE = 0.168


def make_mesh(bench: Bench, size: float) -> str:
    # The peer reads only physical groups.
    groups = "Physical Volume(1) = {1};\nPhysical Surface(2) = {1};\n"
    (bench.folder / "ball.geo").write_text((ROOT / "meshes/ball.geo").read_text() + groups)
    name = str(bench.folder / f"ball-{size}.msh")
    bench.call(["gmsh", "-3", "-order", "2", "-clmax", size, "ball.geo", "-o", name])
    return name


def peer(bench: Bench, mesh: str) -> Run:
    script, begun = ROOT / "benches/baseline/dolfinx_inverse.py", time.perf_counter()
    output = bench.call(["mpirun", "-n", 2, "/usr/bin/python3", script, mesh, 2, 200, "(x^2 + y^2 + z^2)/2"])
    run = json.loads(output.splitlines()[-1])
    return run | {"time": run["seconds"], "process": time.perf_counter() - begun}


def ball(bench: Bench) -> None:
    mesh, parent = make_mesh(bench, SIZE), make_mesh(bench, PARENT_SIZE)
    ours = partial(bench.solve, ROOT / "meshes/ball.toml", "discretization.degree=2")
    cases = {
        "DOLFINx, inverse iteration": partial(peer, bench, mesh),
        "`inverse`": partial(ours, f"domain.mesh={mesh}", "solver.method=inverse"),
        "`auto`": partial(ours, f"domain.mesh={mesh}"),
        "`auto`, finer mesh": partial(ours, f"domain.mesh={parent}", "domain.refine=1"),
    }
    dolfinx, _, small, large = runs = bench.best(*cases.values())
    if any(abs(run["energy"] / small["energy"] - 1) > 1e-5 for run in runs):
        sys.exit(f"error: the energies differ: {[run['energy'] for run in runs]}")

    def row(name: str, run: Run) -> list[str]:
        ratio = "" if run is large else f"**{run['time'] / dolfinx['time']:.3f}**"
        return [name, f"{run['dofs']:,}", run["iterations"], f"{run['time']:.2f} ({run['process']:.1f})", ratio]

    table("The ball", ["Solver", "Unknowns", "Steps", "s (process)", "ratio"], map(row, cases, runs))
    dofs, seconds, memory = (large[key] / small[key] for key in ("dofs", "time", "peak_memory_bytes_per_rank"))
    print(f"\n{dofs:.1f} times the unknowns take {seconds:.1f} times the time and {memory:.1f} times the memory.")
