#!/usr/bin/env python3
"""Times the ball against DOLFINx, and against itself with ten times the unknowns. Prints one line of JSON.

The ball has radius 3, V = r^2/2, beta = 200 and degree 2. Each time is the best of several runs on 2 ranks.
Needs gmsh and mpirun, and for the peer Debian's python3-dolfinx and python3-gmsh.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
LAUNCH = ["mpirun", "-n", "2"]
SIZE = 0.18
# One refinement of this size has ten times the unknowns of SIZE, and Gmsh makes it many times sooner.
PARENT_SIZE = 0.168

Run = dict[str, Any]


def run(command: list[Any], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"error: {' '.join(map(str, command))} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


def make_mesh(size: float, folder: Path) -> str:
    # The peer reads only physical groups.
    groups = "Physical Volume(1) = {1};\nPhysical Surface(2) = {1};\n"
    (folder / "ball.geo").write_text((ROOT / "meshes/ball.geo").read_text() + groups)
    name = f"ball-{size}.msh"
    run(["gmsh", "-3", "-order", "2", "-clmax", str(size), "ball.geo", "-o", name], folder)
    return name


def ours(program: Path, settings: list[str], folder: Path) -> Run:
    command = [*LAUNCH, program, "solve", "ball.toml", "--json", "--overwrite"]
    for setting in ["discretization.degree=2", *settings]:
        command += ["--set", setting]
    begun = time.perf_counter()
    summary = json.loads(run(command, folder))
    return {
        "seconds": summary["seconds"]["solve"],
        "process_seconds": time.perf_counter() - begun,
        **{key: summary[key] for key in ("energy", "lambda", "iterations", "dofs", "peak_memory_bytes_per_rank")},
    }


def peer(mesh: str, folder: Path) -> Run:
    script = ROOT / "benches/dolfinx_inverse.py"
    begun = time.perf_counter()
    output = run([*LAUNCH, "/usr/bin/python3", script, mesh, "2", "200", "(x^2 + y^2 + z^2)/2"], folder)
    return {**json.loads(output.splitlines()[-1]), "process_seconds": time.perf_counter() - begun}


def measure(program: Path, repeats: int, with_peer: bool, folder: Path) -> Run:
    shutil.copy(ROOT / "meshes/ball.toml", folder)
    mesh, parent = make_mesh(SIZE, folder), make_mesh(PARENT_SIZE, folder)
    cases = {
        "auto": lambda: ours(program, [f"domain.mesh={mesh}"], folder),
        "inverse": lambda: ours(program, [f"domain.mesh={mesh}", "solver.method=inverse"], folder),
        "large": lambda: ours(program, [f"domain.mesh={parent}", "domain.refine=1"], folder),
    }
    if with_peer:
        cases["peer"] = lambda: peer(mesh, folder)
    best = {name: min((case() for _ in range(repeats)), key=lambda it: it["seconds"]) for name, case in cases.items()}

    def ratio(name: str, base: str, key: str) -> float:
        return float(best[name][key] / best[base][key])

    for name in best:
        if abs(ratio(name, "auto", "energy") - 1) > 1e-5:
            sys.exit(f"error: {name} and auto found different energies: {json.dumps(best)}")
    ratios = {
        "large_unknowns": ratio("large", "auto", "dofs"),
        "large_time": ratio("large", "auto", "seconds"),
        "large_memory": ratio("large", "auto", "peak_memory_bytes_per_rank"),
    }
    if with_peer:
        ratios |= {f"{name}_to_peer": ratio(name, "peer", "seconds") for name in ("auto", "inverse")}
    return {"ratios": ratios, **best}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/condensate")
    parser.add_argument("--repeats", type=int, default=3, choices=range(1, 10), metavar="N")
    parser.add_argument("--no-peer", action="store_true", help="leave DOLFINx out")
    options = parser.parse_args()
    for tool in (options.program, "gmsh", "mpirun"):
        if shutil.which(tool) is None:
            sys.exit(f"error: {tool} was not found")
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(measure(options.program.resolve(), options.repeats, not options.no_peer, Path(folder))))


if __name__ == "__main__":
    main()
