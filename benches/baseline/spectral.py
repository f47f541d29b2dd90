#!/usr/bin/env python3
"""Build and run the spectral baseline on the speed problems; print one JSON line each.

Usage: spectral.py [--problems FILE] [NAME ...]       Needs gcc and Debian's libfftw3-dev.
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
import tomllib
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent


def to_c(formula: str) -> str:
    """Translate a formula whose only powers are squares."""
    while (end := formula.find("^2")) >= 0:
        start, depth = end, 0
        while start and (depth or formula[start - 1] == ")" or formula[start - 1].isalnum()):
            start -= 1
            depth += (formula[start] == ")") - (formula[start] == "(")
        formula = f"{formula[:start]}pow({formula[start:end]}, 2){formula[end + 2 :]}"
    return re.sub(r"(?<![\d.])(\d+)(?![\d.])", r"\1.0", formula).replace("pi", "M_PI")


def run(problem: dict[str, Any], threads: int = 2) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        program = f"{folder}/sine_pcg"
        flags = ["-O3", "-march=native", "-ffast-math", "-fopenmp", f"-DPOTENTIAL={to_c(problem['potential'])}"]
        libraries = ["-lfftw3_omp", "-lfftw3", "-lm"]
        subprocess.run(["gcc", *flags, HERE / "sine_pcg.c", "-o", program, *libraries], check=True)
        words = [problem["beta"], *problem["half"], *problem["grid"], problem["tolerance"]]
        environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
        output = subprocess.check_output([program, *map(str, words)], env=environment)
    result = json.loads(output)
    return result | {"error": max(abs(result[key] / problem[key] - 1) for key in ("energy", "lambda"))}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=Path, default=HERE / "problems.toml")
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    problems = tomllib.loads(arguments.problems.read_text())
    for name in arguments.names or problems:
        print(json.dumps({"name": name} | run(problems[name])), flush=True)
