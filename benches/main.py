"""Runs the benchmarks, and prints their tables as Markdown. scripts/benchmark installs what they need."""

import argparse
import tempfile
from pathlib import Path

import dipoles
import fourier
import machine
import mesh
import modes
import physics
import scaling
from launch import Bench

PARTS = {
    "boxes": fourier.boxes,
    "plot": fourier.plot,
    "spectrum": fourier.spectrum,
    "modes": modes.modes,
    "physics": physics.physics,
    "dipoles": dipoles.dipoles,
    "ball": mesh.ball,
    "operator": machine.operator,
    "growth": machine.growth,
    "large": machine.large,
    "checkpoint": machine.checkpoint,
    "scaling": scaling.scaling,
    "halos": scaling.halos,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--repeats", type=int, default=3, choices=range(1, 10), metavar="N")
    options = parser.parse_intermixed_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}; the parts are {', '.join(PARTS)}")
    program = options.program.resolve()
    # Beside the program, since /tmp may be memory and no disk.
    with tempfile.TemporaryDirectory(dir=program.parent) as folder:
        for part in options.parts or PARTS:
            PARTS[part](Bench(program, Path(folder), options.repeats))


if __name__ == "__main__":
    main()
