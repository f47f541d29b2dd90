"""What the benchmarks share: running the command, reading PETSc's log, and printing tables."""

import csv
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

Run = dict[str, Any]
# For each stage and event of PETSc's log, the columns of every rank.
Log = dict[tuple[str, str], list[dict[str, float]]]


@dataclass
class Bench:
    program: Path
    folder: Path
    repeats: int

    def call(self, command: Sequence[Any], status: int = 0) -> str:
        done = subprocess.run(list(map(str, command)), cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode != status:
            sys.exit(f"error: {' '.join(map(str, command))} ended with status {done.returncode}:\n{done.stderr}")
        return done.stdout

    def run(self, arguments: Sequence[Any], ranks: int = 2, status: int = 0) -> Run:
        """The command's summary, with `time`, its seconds.solve, and `process`, the whole launch."""
        crowd = ["--oversubscribe"] * (ranks > 2)
        begun = time.perf_counter()
        summary = json.loads(self.call(["mpirun", *crowd, "-n", ranks, self.program, *arguments], status))
        return summary | {"time": summary["seconds"]["solve"], "process": time.perf_counter() - begun}

    def solve(self, problem: Path, *settings: str, flags: Sequence[str] = (), ranks: int = 2, status: int = 0) -> Run:
        sets = [f"--set={setting}" for setting in settings]
        return self.run(["solve", problem, "--json", "--overwrite", "-o", "run", *sets, *flags], ranks, status)

    def logged(self, problem: Path, *settings: str, ranks: int = 2, status: int = 0) -> tuple[Run, Log]:
        flags = ["--", "-log_view", ":log.csv:ascii_csv"]
        run = self.solve(problem, *settings, flags=flags, ranks=ranks, status=status)
        log: Log = {}
        with (self.folder / "log.csv").open() as lines:
            for row in csv.DictReader(lines):
                columns = ["Count", "Time", "Num Messages", "Message Length", "Num Reductions", "FLOP"]
                log.setdefault((row["Stage Name"], row["Event Name"]), []).append({c: float(row[c]) for c in columns})
        return run, log

    def best(self, *cases: Callable[[], Run], key: Callable[[Run], float] = lambda run: run["time"]) -> list[Run]:
        """The fastest run of each case. They take turns, so that a slow spell of the machine strikes all."""
        rounds = [[case() for case in cases] for _ in range(self.repeats)]
        return [min(runs, key=key) for runs in zip(*rounds, strict=True)]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Prints Markdown, a row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
