#!/usr/bin/python3
"""Solves random problems with a build of Condensate, and holds its errors and estimates against their true values.

It exits with 1 unless all of this holds:

- 99% converge, and at most 1% end in one of the higher minima that the table lists.
- Of the others, none has an error above its estimate, or an estimate above its accuracy. That goes for the energy, for
  lambda, for each component's lambda, and for the frequencies where the table has some.
- The estimates are sharp. Their median is within 10 times the error before the correction, which is the error on the
  last grid but one, and no more than 5% of them are 100 times that error.

With --against a second program solves each problem too. The exit is then 1 only if one passes there and fails here.
"""

import argparse
import csv
import json
import math
import os
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

TABLES = [Path(__file__).parent.parent / f"data/random-{name}.jsonl" for name in ("problems", "physics")]
KEYS = "energy", "lambda"
# The median of fewer problems than this is printed, and not judged.
FEWEST_FOR_A_MEDIAN = 20
# The accuracy of the frequencies is this many times that of the state.
FREQUENCIES_ALLOWANCE = 100
# The relative error of the table's higher minima.
MINIMA_KNOWN_TO = 1e-5


@dataclass
class Verdict:
    index: int
    cpu: float
    fault: str = ""  # the status if it is not "converged", or "HIGHER", or "WRONG"
    ratios: dict = field(default_factory=dict)  # each estimate over the error before the correction


def indices(text):
    spans = (span.split("-") for span in text.split(","))
    return {index for span in spans for index in range(int(span[0]), int(span[-1]) + 1)}


def prepare(problem, folder):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "problem.toml").write_text(problem["problem"])
    if "geometry" in problem:
        (folder / "domain.geo").write_text(problem["geometry"])
        subprocess.run(["gmsh", f"-{problem['dimension']}", "domain.geo"], cwd=folder, check=True, capture_output=True)


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def solve(program, problem, options, folder):
    """The summary, or else a status and a message; with the processor time as `cpu`."""
    launcher = ["mpirun", "-n", str(options.ranks)] if options.ranks else []
    command = [*launcher, program.resolve(), "solve", "problem.toml", "--json", "--overwrite"]
    command += [f"--set={setting}" for setting in options.set]
    command += [f"--modes={len(problem['frequencies'])}"] if "frequencies" in problem and options.modes else []
    limit = ["prlimit", f"--cpu={options.timeout}"] if options.timeout else []
    before = cpu_seconds()
    ended = subprocess.run([*limit, *command], cwd=folder, capture_output=True, text=True, check=False)
    cpu = cpu_seconds() - before
    if ended.stdout.strip():
        return json.loads(ended.stdout) | {"cpu": cpu}
    # The limit kills, and counts time more coarsely than we do. A launcher reports a signal as 128 plus its number.
    is_late = ended.returncode in (-signal.SIGKILL, 128 + signal.SIGKILL) and 0 < options.timeout < 2 * cpu
    status = "refused" if ended.returncode == 2 else "timeout" if is_late else "crashed"
    lines = ended.stderr.splitlines() or [""]
    message = next((line for line in lines if line.startswith("error") or "panicked" in line), lines[-1])
    return {"status": status, "message": message, "cpu": cpu}


def before_correction(folder):
    with open(folder / "problem.out/history.csv") as file:
        rows = list(csv.DictReader(file))
    return next((row for row in reversed(rows) if row["dofs"] != rows[-1]["dofs"]), rows[-1])


def further_errors(problem, summary):
    """For each component's lambda and each frequency: a name, the error less the table's, the estimate, its limit."""
    for number, (part, truth) in enumerate(zip(summary.get("components", []), problem.get("lambdas", [])), 1):
        error = abs(part["lambda"] - truth) / max(abs(truth), abs(problem["lambda"])) - problem["known_to"]
        yield f"lambda {number}", error, summary["error_estimate"]["lambda"], problem["accuracy"]
    for number, (mode, truth) in enumerate(zip(summary.get("modes", []), problem.get("frequencies", [])), 1):
        error = abs(mode["frequency"] / truth - 1) - problem["frequencies_known_to"]
        estimate = math.nan if mode["error_estimate"] is None else mode["error_estimate"]
        yield f"mode {number}", error, estimate, FREQUENCIES_ALLOWANCE * problem["accuracy"]


def judge(problem, summary, folder):
    """The verdict, and the problem's row of the report."""
    row = "{index:3} {family:14} {dimension}D {domain:5} {beta:7g} {accuracy:5.0e} ".format(**problem)
    row += (
        f"{summary['status']:14} {summary.get('iterations') or 0:5} {summary.get('dofs') or 0:8} {summary['cpu']:6.2f}"
    )
    verdict, checks = Verdict(problem["index"], summary["cpu"]), []
    for key in KEYS if summary.get(KEYS[0]) is not None else ():
        error, earlier = (abs(float(found[key]) / problem[key] - 1) for found in (summary, before_correction(folder)))
        estimate = (summary.get("error_estimate") or {}).get(key)
        estimate = math.nan if estimate is None else estimate
        row += f" | {earlier:7.1e} {error:7.1e} {estimate:7.1e}"
        checks.append((key, error - problem["known_to"], estimate, problem["accuracy"]))
        verdict.ratios[key] = estimate / max(earlier, problem["known_to"])
    if summary["status"] != "converged":
        return Verdict(verdict.index, verdict.cpu, summary["status"]), f"{row}\n      {summary['message']}"

    checks += further_errors(problem, summary)
    missed = [
        f"{name} {e:.1e}, estimate {estimate:.1e}" for name, e, estimate, most in checks if not e <= estimate <= most
    ]
    if missed:
        distance, near = abs(summary["energy"] - problem["energy"]), MINIMA_KNOWN_TO + checks[0][2]
        is_higher = any(
            abs(summary["energy"] - energy) < min(distance, near * abs(energy))
            for energy in problem.get("higher_minima", [])
        )
        verdict.fault = "HIGHER" if is_higher else "WRONG"
        row += (
            f"\n      {verdict.fault}: {'; '.join(missed)}. The energy is {summary['energy']}, for {problem['energy']}"
        )
    return verdict, row


def attempt(program, problem, options, keep=None):
    with tempfile.TemporaryDirectory() as scratch:
        folder = (keep or Path(scratch)) / str(problem["index"])
        prepare(problem, folder)
        return judge(problem, solve(program, problem, options, folder), folder)


def report(verdicts):
    """Prints the counts, and returns whether they pass."""
    wrong, higher = ([each.index for each in verdicts if each.fault == fault] for fault in ("WRONG", "HIGHER"))
    unconverged = [each.index for each in verdicts if each.fault not in ("", "WRONG", "HIGHER")]
    count, cpu = len(verdicts) - len(unconverged), sum(each.cpu for each in verdicts)
    print(f"converged: {count} of {len(verdicts)}, {count / len(verdicts):.1%}, in {cpu:.0f} s; not: {unconverged}")
    print(f"error above the estimate: {len(wrong)} {wrong}")
    print(f"in a higher minimum: {len(higher)} {higher}")
    is_sharp = True
    for key in KEYS:
        ratios = [each.ratios[key] for each in verdicts if not each.fault]
        median, far_above = statistics.median(ratios or [math.nan]), sum(ratio > 100 for ratio in ratios)
        print(f"estimate / error before the correction, {key}: median {median:.3g}, above 100 for {far_above}")
        is_sharp &= len(ratios) < FEWEST_FOR_A_MEDIAN or (0.1 <= median <= 10 and far_above <= len(ratios) / 20)
    return max(len(unconverged), len(higher)) <= len(verdicts) / 100 and not wrong and is_sharp


def compare(verdicts, others):
    """Prints what has changed, and returns whether all that passed with the other program still pass."""
    pairs = list(zip(verdicts, others))
    broken = [new.index for new, old in pairs if new.fault and not old.fault]
    mended = [new.index for new, old in pairs if old.fault and not new.fault]
    ratios = {new.index: new.cpu / old.cpu for new, old in pairs if not (new.fault or old.fault)}
    print(f"against the other program: broken {broken}, mended {mended}")
    if ratios:
        slowest = max(ratios, key=ratios.__getitem__)
        mean = statistics.geometric_mean(ratios.values())
        print(
            f"processor time over the other's: geometric mean {mean:.2f}, at most {ratios[slowest]:.2f} for {slowest}"
        )
    return not broken


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="such as target/release/condensate")
    parser.add_argument("--against", type=Path, metavar="PROGRAM", help="another build, to compare with")
    parser.add_argument("--table", type=Path, nargs="+", default=TABLES, help="outputs of generate.py or physics.py")
    parser.add_argument("--index", type=indices, help="such as 0-9,150")
    parser.add_argument("--family", nargs="+", help="such as lattice, finite_depth or rotation")
    parser.add_argument("--dimension", type=int, nargs="+")
    parser.add_argument("--domain", nargs="+", choices=["found", "box", "mesh"])
    parser.add_argument("--every", type=int, default=1, metavar="N", help="only every N-th of those chosen")
    parser.add_argument("--count", type=int, metavar="N", help="only N of those chosen, evenly spread")
    parser.add_argument("--no-modes", dest="modes", action="store_false", help="leaves out the frequencies")
    parser.add_argument("--quiet", action="store_true", help="prints only the rows of those that fail")
    parser.add_argument("--timeout", type=int, default=60, help="seconds of processor time a rank; 0 for no limit")
    parser.add_argument("--ranks", type=int, default=0, help="under mpirun; by default there is no launcher")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="goes to the program")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keeps each problem and its run in DIR/INDEX")
    return parser.parse_args()


def main():
    options = arguments()
    problems = [json.loads(line) for table in options.table for line in table.read_text().splitlines()]
    for key in "index", "family", "dimension", "domain":
        problems = [each for each in problems if not getattr(options, key) or each[key] in getattr(options, key)]
    problems = problems[:: options.every]
    if options.count is not None and options.count < len(problems):
        problems = [problems[(2 * n + 1) * len(problems) // (2 * options.count)] for n in range(options.count)]
    if not problems:
        sys.exit("no problem is of that kind")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(
        f"{'':29}beta  goal status         steps unknowns  CPU s | energy: before, error, estimate | lambda: the same"
    )
    verdicts, others = [], []
    for problem in problems:
        verdict, row = attempt(options.program, problem, options, options.keep)
        verdicts.append(verdict)
        if options.against:
            others.append(attempt(options.against, problem, options)[0])
            row += f"\n      the other program: {others[-1].fault or 'passed'}, in {others[-1].cpu:.2f} s"
        if verdict.fault or not options.quiet:
            print(row, flush=True)
    has_passed = report(verdicts)
    sys.exit(0 if (compare(verdicts, others) if options.against else has_passed) else 1)


if __name__ == "__main__":
    main()
