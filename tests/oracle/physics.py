#!/usr/bin/python3
"""Draws random problems with rotation, mixtures, attraction, dipoles, the Lee-Huang-Yang term or periodic axes, and
prints each with its true values as a line of JSON. Condensate has no part in it.

A draw is thrown away only for its nature: it has no bound state, it is too large to be solved in seconds, or its
energy or lambda is so near 0 that a relative error means little.
"""

import argparse
import json
from dataclasses import dataclass, field

import lowest
import numpy as np
from shapes import Dice, moved, plus, rounded
from truth import Unsuitable

# The plain problems of generate.py have the indices below this.
FIRST = 300
# By dimension: the starts of a problem that can have several minima, and the most digits that are asked.
STARTS, DIGITS = {1: 32, 2: 24, 3: 4}, {1: 8, 2: 7, 3: 5}


@dataclass
class Draw:
    equation: dict
    half: list  # a first guess of half of each side of the box
    spacing: float = 0.35  # and of the spacing
    components: list = field(default_factory=list)
    domain: dict = field(default_factory=dict)
    is_convex: bool = False
    has_modes: bool = False  # whether no shift or turn is free, and no atom can leave
    initial: str = ""


def harmonic(dice, dimension, spread=1.6, off_centre=0.0):
    """Its lowest frequency is 1."""
    squares = [1, *(rounded(dice.between(1.05, spread) ** 2) for _ in range(dimension - 1))]
    centres = [dice.between(-1, 1) * dice.chance(off_centre) for _ in squares]
    return "(" + " + ".join(f"{w:g}*{moved(x, c)}^2" for x, w, c in zip("xyz", squares, centres)) + ")/2"


def bump(dice, dimension, height, reach, widths=(0.6, 1.5)):
    distance = " + ".join(f"{moved(x, dice.between(-reach, reach))}^2" for x in "xyz"[:dimension])
    return f"{plus(height)}*exp(-({distance})/{dice.magnitude(*widths):g}^2)"


def radius(beta, dimension):
    """Of the Thomas-Fermi cloud in a trap of frequency 1, with room for its tail."""
    volume = {1: 1.5, 2: 4 / np.pi, 3: 15 / (4 * np.pi)}[dimension]
    return [(volume * max(beta, 0)) ** (1 / (dimension + 2)) + 4.0] * dimension


def rotation(dice, dimension):
    beta, kind = dice.magnitude(10, 300), dice.pick("oval", "oval", "round", "pinned", "quartic", "ring")
    turn, trap = dice.between(0.2, 0.8), harmonic(dice, dimension, 1.3, 0.2)
    half = radius(beta / (1 - turn**2), dimension)
    if dimension == 3:
        kind, turn, beta, half = "lines", dice.between(0.4, 0.7), dice.magnitude(20, 120), [6.5, 6.5, 4]
        trap = f"(x^2 + {dice.between(1.1, 1.4)}*y^2 + {dice.between(2, 6)}*z^2)/2"
    elif kind == "round":
        trap = "(x^2 + y^2)/2"
    elif kind == "pinned":
        trap += bump(dice, 2, dice.between(2, 10), 1.5)
    elif kind == "quartic":
        turn, trap = dice.between(0.6, 1.4), f"(x^2 + y^2)/2 + {dice.between(0.03, 0.15)}*(x^2 + y^2)^2"
        half = [5.5] * 2
    elif kind == "ring":
        ring = dice.between(3, 6)
        trap, half = f"(x^2 + y^2 - {ring**2:.3g})^2/{ring**2 * dice.between(1.5, 4):.3g}", [ring + 3.5] * 2
        turn, beta = dice.between(0.1, 0.5), dice.magnitude(10, 150)
    equation = {"potential": trap, "beta": beta, "rotation": turn * dice.pick(1, 1, -1)}
    return Draw(equation, half, 0.3, has_modes=kind == "oval" and beta < 60)


def couplings(dice, count, size, cross):
    """A symmetric matrix whose entries off the diagonal are `cross` times the geometric means of those on it."""
    own = [size * dice.magnitude(0.6, 1.6) for _ in range(count)]
    ratio = np.triu([[dice.between(*cross) for _ in own] for _ in own], 1)
    return [
        [rounded(entry) for entry in row] for row in np.sqrt(np.outer(own, own)) * (ratio + ratio.T + np.eye(count))
    ]


def components(dice, count, differ=True):
    shares = np.array([dice.magnitude(0.1, 1) for _ in range(count)])
    parts: list[dict] = [*({"fraction": round(share, 3)} for share in shares[:-1] / shares.sum()), {}]
    for part in parts[1:] if differ else []:
        if dice.chance(0.3):
            part["mass"] = dice.magnitude(0.5, 2.2)
        if dice.chance(0.4):
            part["potential"] = dice.pick(f"{dice.between(-0.4, 0.4)}*x", f"{dice.between(0.05, 0.4)}*x^2")
    return parts


def mixture(dice, dimension):
    kind = dice.pick("miscible", "separate", "separate", "drawn", "rabi", "rotating" if dimension == 2 else "three")
    cross = {"separate": (1.05, 1.8), "drawn": (-0.9, -0.1), "miscible": (0.1, 0.95)}.get(kind, (0.4, 1.5))
    size, count = dice.magnitude(10, 80 if kind == "rotating" else 300), 3 if kind == "three" else 2
    equation = {"potential": harmonic(dice, dimension), "beta": couplings(dice, count, size, cross)}
    if kind == "rabi":
        equation["rabi"] = dice.magnitude(0.2, 5) * dice.pick(1, -1)
    if kind == "rotating":
        equation["rotation"] = dice.between(0.3, 0.6)
    is_convex = kind in ("miscible", "drawn")
    has_modes = dimension == 1 or is_convex
    return Draw(equation, radius(size, dimension), 0.3, components(dice, count), {}, is_convex, has_modes)


def attraction(dice, dimension):
    """In 2D there is a state down to beta = -5.85, and in a round 3D trap a local minimum down to -7.2."""
    kind = dice.pick("trap", "wells", "wells", "lattice", "free", "mixture") if dimension < 3 else "trap"
    beta = -{1: dice.magnitude(1, 16), 2: dice.between(1, 5.7), 3: dice.between(1, 5.5)}[dimension]
    trap, half, parts = harmonic(dice, dimension, off_centre=0.3), [5.5] * dimension, []
    if kind == "wells":
        reach = 8 if dimension == 1 else 3
        wells = (bump(dice, dimension, -dice.between(1, 4), reach, (0.4, 2.5)) for _ in range(dice.count(2, 4)))
        trap, half = f"{0.02 * dimension**3:g}*{trap}" + "".join(wells), [reach + 6.0] * dimension
    elif kind == "lattice":
        waves = (f"sin({dice.between(0.7, 1.8)}*{x} + {dice.between(0, 3)})^2" for x in "xy"[:dimension])
        trap, half = f"0.1*{trap} + {dice.between(1, 4)}*({' + '.join(waves)})", [8.0] * dimension
    elif kind == "free":
        trap, half = (0, [50 / -beta]) if dimension == 1 else ("y^2/2", [100 / -beta, 5])
    elif kind == "mixture":
        parts = components(dice, 2, differ=False)
    matrix = couplings(dice, 2, 1, (-1.5, 1)) if parts else 1
    equation = {"potential": trap, "beta": (np.array(matrix) * beta / (1 + 0.6 * bool(parts))).round(3).tolist()}
    spacing = min(0.3, 0.8 / -beta) if dimension == 1 else 0.3
    initial = f"exp(-r^2*{beta**2 / 20:.3g})" if kind == "free" else ""
    return Draw(equation, half, spacing, parts, has_modes=kind == "trap" and dimension < 3, initial=initial)


def dipoles(dice, dimension):
    """Those that outweigh the contact term have the Lee-Huang-Yang term, or lie side by side in a flat trap."""
    kind, beta = dice.pick("weak", "tilted", "flat", "fluctuations"), dice.magnitude(10, 100)
    along, strength = dice.magnitude(0.7, 2), dice.between(0.2, 0.95)
    equation: dict = {"beta": beta}
    if kind == "tilted":
        equation["dipole_axis"] = [dice.between(0.2, 1), dice.between(-0.5, 0.5), 1]
    elif kind == "flat":
        along, strength = dice.between(2, 3), dice.between(1.05, 1.5)
    elif kind == "fluctuations":
        strength, equation["lee_huang_yang"] = dice.between(1.1, 1.6), rounded(beta * dice.between(0.4, 1))
    trap = f"(x^2 + {dice.between(1.1, 1.6)}*y^2 + {along**2:.3g}*z^2)/2"
    equation = {"potential": trap, **equation, "dipolar": rounded(strength * beta)}
    return Draw(equation, [5.6, 5.2, 5.6 / along**0.55], 0.45, is_convex=strength < 1)


def lee_huang_yang(dice, dimension):
    """A flat droplet has the density (5 beta / (6 gamma))^2."""
    kind = dice.pick("free", "trapped", "trapped", "wells", "repelling", "mixture")
    beta = -dice.magnitude(*{1: (3, 40), 2: (7, 80), 3: (8, 120)}[dimension])
    size = dice.magnitude(*{1: (0.7, 6), 2: (0.5, 3), 3: (0.6, 2)}[dimension])
    gamma = rounded(-5 / 6 * beta * np.sqrt({1: 2, 2: np.pi, 3: 4.2}[dimension] * size**dimension))
    trap, half, parts = harmonic(dice, dimension), [size + 4.5] * dimension, []
    matrix: float | list = beta
    if kind == "free":
        trap, half = 0, [3 * size + 5] * dimension
    elif kind == "wells" and dimension < 3:
        wells = (bump(dice, dimension, -dice.between(0.5, 3), 5 / dimension) for _ in range(3))
        trap, half = f"0.1*{trap}" + "".join(wells), [size + 8] * dimension
    elif kind == "repelling":
        matrix, half = -beta, radius(gamma - beta, dimension)
    elif kind == "mixture":
        matrix, parts = couplings(dice, 2, -2 * beta, (-1.6, -1.05)), components(dice, 2, differ=False)
    equation = {"potential": trap, "beta": matrix, "lee_huang_yang": gamma}
    has_modes, initial = kind != "free" and dimension == 1, f"exp(-r^2/{size**2:.3g})" if kind == "free" else ""
    return Draw(equation, half, 0.25 + 0.05 * dimension, parts, {}, kind == "repelling", has_modes, initial)


def periodic(dice, dimension):
    """A ring, a torus, or a tube with a trap across it."""
    kind, axes = dice.pick("repelling", "repelling", "attracting", "mixture"), "xy"[: dice.count(1, dimension)]
    sides = [dice.between(4, 20 / dimension) for _ in axes]
    terms = [
        f"{dice.magnitude(0.1, 4)}*cos({2 * dice.count(1, 4)}*pi*{x}/{side} + {dice.between(0, 6)})"
        for x, side in zip(axes, sides)
        for _ in range(2)
    ]
    box = [[0, side] for side in sides] + [[-9, 9]] * (dimension - len(axes))
    beta, parts = dice.magnitude(3, 60 * dimension), components(dice, 2, differ=False) if kind == "mixture" else []
    matrix = couplings(dice, 2, beta, (0.3, 1.6)) if parts else -dice.between(1, 5) if kind == "attracting" else beta
    equation = {"potential": " + ".join(terms + ["y^2/2"] * (dimension - len(axes))), "beta": matrix}
    domain = {"box": box, "periodic": list(axes)}
    return Draw(equation, [], 0.25, parts, domain, kind == "repelling", kind == "repelling" or dimension == 1)


# How many problems of each family there are in 1D, 2D and 3D.
PLAN = {
    rotation: (0, 20, 1),
    mixture: (18, 10, 0),
    attraction: (14, 10, 2),
    dipoles: (0, 0, 7),
    lee_huang_yang: (10, 8, 2),
    periodic: (10, 8, 0),
}
SLOTS = [(family, d) for family, counts in PLAN.items() for d, count in enumerate(counts, 1) for _ in range(count)]


def as_toml(tables):
    """JSON's numbers, strings and arrays are TOML's too."""
    text = ""
    for name, table in tables.items():
        for each in table if isinstance(table, list) else [table]:
            text += f"[[{name}]]\n" if isinstance(table, list) else f"[{name}]\n"
            text += "".join(f"{key} = {json.dumps(value)}\n" for key, value in each.items())
    return text


def problem(seed, index):
    (family, dimension), dice = SLOTS[index - FIRST], Dice(seed, index)
    while True:
        draw, accuracy = family(dice, dimension), 10.0 ** -dice.count(3, DIGITS[dimension])
        tables = {"equation": draw.equation | {"dimension": dimension}, "component": draw.components}
        tables |= {"domain": draw.domain, "discretization": {"accuracy": accuracy}}
        tables = {name: table for name, table in tables.items() if table}
        box = draw.domain.get("box") or [[-half, half] for half in draw.half]
        starts, modes = 1 if draw.is_convex else STARTS[dimension], 3 * (draw.has_modes and dice.chance(0.6))
        try:
            values = lowest.solve(tables, box, draw.spacing, starts, modes, draw.initial)
        except Unsuitable:
            continue
        kind = {"family": family.__name__, "dimension": dimension, "domain": "box" if draw.domain else "found"}
        kind |= {"truth": "collocation", "beta": rounded(np.mean(draw.equation["beta"])), "accuracy": accuracy}
        return {"index": index} | kind | values | {"problem": as_toml(tables)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="1 made tests/data/random-physics.jsonl")
    parser.add_argument("--first", type=int, default=FIRST, help="the first index; no problem depends on another")
    parser.add_argument("--last", type=int, default=FIRST + len(SLOTS) - 1)
    arguments = parser.parse_args()
    for index in range(arguments.first, arguments.last + 1):
        print(json.dumps(problem(arguments.seed, index), separators=(",", ":")), flush=True)


if __name__ == "__main__":
    main()
