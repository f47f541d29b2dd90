"""Runs that a release stopped go on with the present build. `scripts/test-release` calls this.

Usage: release.py NUMBER RELEASED PRESENT [CASE]...

A run is stopped by a limit on its iterations or by a time limit of zero, so nothing depends on the machine's speed.
The expected answer is that of an unbroken run of the release.
"""

import csv
import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

NUMBER, RELEASED, PRESENT = int(sys.argv[1]), *sys.argv[2:4]
MESHES = Path(__file__).resolve().parent.parent / "meshes"
CONVERGED, OUT_OF_ITERATIONS, INTERRUPTED = 0, 3, 75
NO_LIMIT = "--set=solver.max_iterations=5000"
NO_TIME = "--walltime=0:0:0"

# No symmetry, so that a value restored to the wrong place changes the answer.
EQUATION = '[equation]\npotential = "(x - 0.3)^2/2 + y^2 + 0.2*x*y + 2*sin(2*x + y)^2"\nbeta = 30\n'
BOX = "[domain]\nbox = [[-6, 7], [-5, 4.5]]\n"
GRID = "[discretization]\ndegree = 5\ncells = [10, 8]\n"


def run(program, *arguments, ranks=1, status=CONVERGED):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, program, *arguments, "--json"]
    done = subprocess.run(command, check=False, input="", capture_output=True, text=True, timeout=1800)
    assert done.returncode == status, f"{command} exits with {done.returncode}, not {status}:\n{done.stderr}"
    return json.loads(done.stdout)


def history(folder):
    with open(f"{folder}/history.csv") as file:
        return list(csv.DictReader(file))


def assert_same(found, expected, **tolerances):
    for key, tolerance in tolerances.items():
        assert abs(found[key] / expected[key] - 1) <= tolerance, f"{key} is {found[key]}, not {expected[key]}"


def unbroken(problem, *flags):
    """The release's answer. The present build must open its result whole."""
    Path("problem.toml").write_text(problem)
    answer = run(RELEASED, "solve", "problem.toml", "-o", "whole", "--overwrite", *flags)
    opened = run(PRESENT, "inspect", "whole")
    assert opened["intact"] and opened["energy"] == answer["energy"] and opened["lambda"] == answer["lambda"]
    return answer


def stop(steps, *flags, ranks=1):
    flags = "--overwrite", f"--set=solver.max_iterations={steps}", *flags
    run(RELEASED, "solve", "problem.toml", "-o", "part", *flags, ranks=ranks, status=OUT_OF_ITERATIONS)


def steps_on_each_grid():
    """A step in the middle of each stay of the unbroken run on one grid."""
    stays = [list(rows) for _, rows in itertools.groupby(history("whole"), lambda row: row["dofs"])]
    return [int(rows[(len(rows) - 1) // 2]["iteration"]) for rows in stays]


def finish(steps, ranks=1):
    """The present build's answer, which must go on from the stored state and keep its history."""
    before = history("part")
    answer = run(PRESENT, "resume", "part", NO_LIMIT, ranks=ranks)
    after = history("part")
    assert answer["status"] == "converged" and answer["resumed_from_iteration"] == steps, answer
    assert [int(row["iteration"]) for row in after] == list(range(answer["iterations"] + 1))
    assert [float(row["energy"]) for row in after[:steps]] == [float(row["energy"]) for row in before[:steps]]
    assert run(PRESENT, "inspect", "part")["intact"]
    return answer


def assert_same_run(found, expected):
    """On one grid. A state that was restored wrongly would cost steps, even if it ended in the same place."""
    assert_same(found, expected, **{"energy": 1e-10, "lambda": 1e-7})
    assert found["iterations"] <= expected["iterations"] + 2, (found["iterations"], expected["iterations"])


def methods():
    settings = ["'auto'", "'inverse'", "'gfdn', tau = 2", "'shifted', shift = 1", "'damped'"]
    settings += ["'damped', tau = 0.8", "'damped', two_phase = true"]
    for index, setting in enumerate(settings):
        whole = unbroken(f"solver = {{ method = {setting} }}\n{EQUATION}{BOX}{GRID}")
        steps = whole["iterations"] // 2
        stop(steps, ranks=1 + index % 2)
        assert_same_run(finish(steps, ranks=1 + index % 3), whole)

    # What a job leaves when its time is up.
    whole = unbroken(EQUATION + BOX + GRID)
    stop(4)
    stopped = run(RELEASED, "resume", "part", NO_LIMIT, NO_TIME, status=INTERRUPTED)
    assert_same_run(finish(stopped["iterations"], ranks=2), whole)


def accuracy():
    """The present build may choose other grids, so only the answer is compared, with that of a far tighter run."""
    wanted = 1e-8
    for domain in [BOX, ""]:
        problem = f"{EQUATION}{domain}[discretization]\naccuracy = {wanted}\n"
        truth = unbroken(problem, f"--set=discretization.accuracy={wanted / 100}")
        unbroken(problem)
        assert len(steps_on_each_grid()) >= 3, "the run must pass through several grids"
        for index, steps in enumerate(steps_on_each_grid()):
            stop(steps)
            answer = finish(steps, ranks=1 + index % 3)
            assert_same(answer, truth, **{"energy": wanted, "lambda": wanted})
            assert max(answer["error_estimate"].values()) <= wanted


def mesh():
    for discretization in ["degree = 3", "accuracy = 1e-4"]:
        shutil.copy(MESHES / "disc.msh", "domain.msh")
        whole = unbroken(f"{EQUATION}[domain]\nmesh = 'domain.msh'\n[discretization]\n{discretization}\n")
        steps = whole["iterations"] // 2
        stop(steps, ranks=2)
        os.remove("domain.msh")
        answer = finish(steps, ranks=3)
        if "degree" in discretization:
            assert_same_run(answer, whole)
        else:
            # Each of the two may be off by the accuracy.
            assert_same(answer, whole, **{"energy": 2e-4, "lambda": 2e-4})


def array():
    x, y = np.meshgrid(np.linspace(-6, 7, 66), np.linspace(-5, 4.5, 49))
    values = (x - 0.3) ** 2 / 2 + y**2 + 0.2 * x * y + 2 * np.sin(2 * x + y) ** 2
    for name, more in [("v.npy", ""), ("v.h5", ", scale = 2, plus = 'x', interpolation = 'cubic'")]:
        np.save("v.npy", values)
        with h5py.File("v.h5", "w") as file:
            file["trap/V"] = values
        potential = f"{{ file = '{name}', axes = 'yx', extent = [[-6, 7], [-5, 4.5]]{more} }}"
        whole = unbroken(f"[equation]\npotential = {potential}\nbeta = 30\n{GRID}")
        stop(5, ranks=2)
        os.remove(name)
        assert_same_run(finish(5), whole)

    # The first release's spline digs wells at a sharp edge. Its run goes on to the answer of the present interpolant.
    np.save("v.npy", values + 100 * (np.hypot(x, y) > 3))
    unbroken(f"[equation]\npotential = {potential.replace('v.h5', 'v.npy').replace(more, '')}\nbeta = 30\n{GRID}")
    stop(5)
    right = run(PRESENT, "solve", "problem.toml", "-o", "present")
    assert_same(finish(5), right, **{"energy": 1e-10, "lambda": 1e-7})


def spectrum():
    """Each start with no time left takes the eigensolves a little further."""
    whole = unbroken(EQUATION + BOX + GRID, "--spectrum")
    for starts in [1, 3]:
        run(RELEASED, "solve", "problem.toml", "-o", "part", "--overwrite")
        for _ in range(starts):
            assert run(RELEASED, "resume", "part", "--spectrum", NO_TIME, status=INTERRUPTED)["mu1"] is None
        answer = run(PRESENT, "resume", "part", ranks=starts)
        assert answer["iterations"] == whole["iterations"]
        assert_same(answer, whole, energy=1e-12, lambda2=1e-7, mu_min=1e-4, mu_max=1e-4, mu1=1e-4)


def sweep():
    """The release finishes one point, leaves the next under way, and does not begin the third."""
    Path("problem.toml").write_text(EQUATION + BOX + GRID)
    over = ["sweep", "problem.toml", "--over"]
    whole = run(RELEASED, *over, "equation.beta=10,40,160", "-o", "whole")
    run(RELEASED, *over, "equation.beta=10", "-o", "part")
    stopped = run(
        RELEASED, *over, "equation.beta=10,40", "-o", "part", "--set=solver.max_iterations=4", status=OUT_OF_ITERATIONS
    )
    assert [point["status"] for point in stopped["points"]] == ["converged", "max-iterations"]
    points = run(PRESENT, *over, "equation.beta=10,40,160", "-o", "part", ranks=2)["points"]
    assert points[0]["iterations"] == stopped["points"][0]["iterations"]
    assert [point["resumed_from_iteration"] for point in points[1:]] == [4, None]
    for point, expected in zip(points, whole["points"]):
        assert_same_run(point, expected)


# Each has one lowest state, far below any other minimum, and takes several starts to find it.
PHYSICS = {
    "complex": '[equation]\npotential = "(x^2 + 1.44*y^2)/2"\nbeta = 100\nrotation = 0.65\n',
    "mixed": '[equation]\npotential = "x^2/2"\nbeta = [[100, 130], [130, 90]]\n'
    '[[component]]\nfraction = 0.6\n[[component]]\nmass = 1.3\npotential = "0.2*x"\n',
    "dipolar": '[equation]\npotential = "(x^2 + 1.3*y^2 + 2*z^2)/2"\nbeta = 5\ndipolar = 7\nlee_huang_yang = 2\n',
    "periodic": '[equation]\npotential = "0.3*cos(pi*x/4) + y^2/2"\nbeta = -4\n'
    '[domain]\nbox = [[0, 8], [-6, 6]]\nperiodic = ["x"]\n',
    "droplet": "[equation]\npotential = 0\nbeta = -20\nlee_huang_yang = 60\ndimension = 1\n",
}


def assert_within_estimates(found, truth, wanted):
    for key in "energy", "lambda":
        assert_same(found, truth, **{key: found["error_estimate"][key] + truth["error_estimate"][key]})
        assert found["error_estimate"][key] <= wanted
    for part, expected in zip(found.get("components", []), truth.get("components", [])):
        assert_same(part, expected, **{"lambda": wanted})


def physics():
    """Stopped on each grid: among the starts, on the base and on the richer grid."""
    wanted = 1e-5
    for problem in PHYSICS.values():
        truth = unbroken(f"{problem}[discretization]\naccuracy = {wanted / 10}\n")
        unbroken(f"{problem}[discretization]\naccuracy = {wanted}\n")
        for index, steps in enumerate(steps_on_each_grid()):
            stop(steps)
            assert_within_estimates(finish(steps, ranks=1 + index % 3), truth, wanted)


def modes():
    """Stopped while the state moves to a richer grid for the sake of its modes, and as they begin."""
    wanted, flag = 1e-6, "--modes=2"

    def assert_same_modes(found):
        assert_within_estimates(found, truth, wanted)
        assert len(found["modes"]) == 2
        for mode, expected in zip(found["modes"], truth["modes"]):
            assert_same(mode, expected, frequency=mode["error_estimate"] + expected["error_estimate"])
            assert mode["error_estimate"] <= 100 * wanted

    for name in "complex", "mixed":
        state = unbroken(PHYSICS[name])
        truth = unbroken(PHYSICS[name], flag)
        steps = steps_on_each_grid()[-1]
        assert steps > state["iterations"]
        stop(steps, flag)
        assert_same_modes(finish(steps, ranks=2))

        run(RELEASED, "solve", "problem.toml", "-o", "part", "--overwrite")
        for _ in range(3):
            stopped = run(RELEASED, "resume", "part", flag, NO_TIME, status=INTERRUPTED)
        assert_same_modes(finish(stopped["iterations"], ranks=3))


# The cases, each with the first release that has its physics.
SINCE = {methods: 1, accuracy: 1, mesh: 1, array: 1, spectrum: 1, sweep: 1, physics: 2, modes: 2}
CASES = {case.__name__: case for case, since in SINCE.items() if since <= NUMBER}

for chosen in [name for name in CASES if name in sys.argv[4:] or not sys.argv[4:]]:
    print("==>", chosen, file=sys.stderr)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        CASES[chosen]()
        os.chdir("/")
print("==> all passed", file=sys.stderr)
