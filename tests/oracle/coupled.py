#!/usr/bin/python3
"""Draws random problems with spin, spin-orbit coupling, vector potentials, couplings that vary, a mixture's
Lee-Huang-Yang term or frozen dipoles, and prints each with its true values as a line of JSON.
Condensate has no part in it.

With FILE, HALF and POINTS it solves that problem instead, in a box from -HALF to HALF.
"""

import argparse
import json
import tomllib

import numpy as np
from collocation import resampled
from physics import as_toml, couplings, harmonic
from shapes import Dice, rounded
from spinor import Model, dot

FIRST = 500
# By dimension: the starts, and the first spacing of the grid.
STARTS, SPACING = {1: 12, 2: 6}, {1: 0.2, 2: 0.36}
# A draw is thrown away if its values are not known to this.
KNOWN = 3e-7


def cloud(dice, dimension, largest=150):
    """A trap, a coupling, and a box for the cloud that they make."""
    beta = dice.magnitude(10, largest / dimension)
    reach = (1.5 * beta) ** (1 / (dimension + 2)) + 4.5
    return harmonic(dice, dimension, 1.4), beta, [[-reach, reach]] * dimension


def spin(dice, dimension):
    (trap, beta, box), f = cloud(dice, dimension), dice.pick(1, 1, 2)
    table = {"f": f, "c1": rounded(beta * dice.magnitude(0.01, 0.15) * dice.pick(1, -1) / f)}
    if f == 2:
        table["c2"] = rounded(beta * dice.magnitude(0.02, 0.4) * dice.pick(1, -1))
    if dice.chance(0.8):
        table["quadratic_zeeman"] = dice.magnitude(0.05, 1.5) * dice.pick(1, 1, -1)
    if dice.chance(0.5):
        table["magnetization"] = dice.between(0.05, 0.9 * f)
    elif dice.chance(0.5):
        table["linear_zeeman"] = dice.pick(dice.between(0.02, 0.4), f"{dice.between(0.02, 0.1)}*x")
    return {"equation": {"potential": trap, "beta": beta}, "spin": table}, box


def spin_orbit(dice, dimension):
    trap, beta, box = cloud(dice, dimension, 80)
    tables: dict = {
        "equation": {"potential": trap, "beta": couplings(dice, 2, beta, (0.5, 1.3))},
        "component": [{}, {}],
    }
    kind, k = dice.pick("beams", "moving", "rashba", "spinor"), dice.between(0.6, 2.4 / dimension)
    if kind == "beams":
        tables["equation"] |= {"rabi": rounded(k * k * dice.magnitude(0.2, 3)), "rabi_phase": f"{2 * k}*x"}
        tables["component"][0]["potential"] = dice.between(-0.2, 0.2)
    elif kind == "moving":
        tables["equation"]["rabi"] = rounded(k * k * dice.magnitude(0.2, 3))
        tables["component"] = [{"vector_potential": [sign * k, 0][:dimension]} for sign in (1, -1)]
    else:
        tables["equation"]["rashba"] = [k, rounded(k * dice.between(0.5, 1))][:dimension]
    if kind == "spinor":
        tables["equation"]["beta"], tables["component"] = beta, []
        tables["spin"] = {"f": 1, "c1": rounded(beta * dice.between(0.03, 0.2) * dice.pick(1, -1))}
    return tables, box


def gauge(dice, dimension):
    trap, beta, box = cloud(dice, dimension)
    if dimension == 1:
        side = dice.between(5, 15)
        equation = {"potential": f"{dice.magnitude(0.3, 4)}*cos({dice.count(1, 3)}*2*pi*x/{side})", "beta": beta}
        equation["vector_potential"] = [f"{dice.between(-2, 2)} + {dice.between(0, 1)}*sin(2*pi*x/{side})"]
        return {"equation": equation, "domain": {"box": [[0, side]], "periodic": ["x"]}}, [[0, side]]
    b = dice.between(0.4, 1.8)
    field = dice.pick([f"-{b}*y", 0], [f"-{b / 2}*y", f"{b / 2}*x"], [0, f"{2 * b}*tanh(x/2)"])
    return {"equation": {"potential": trap, "beta": beta, "vector_potential": field}}, box


def varying(dice, dimension):
    trap, beta, box = cloud(dice, dimension)

    def formula(size):
        shape = dice.pick("tanh(x)", "cos(2*x)", "exp(-(x - 1)^2)")
        return f"{size}*(1 + {dice.between(0.2, 0.95)}*{shape})"

    kind, tables = dice.pick("beta", "matrix", "fluctuations", "rabi"), {"equation": {"potential": trap}}
    matrix = couplings(dice, 2, beta, (0.3, 0.9))
    if kind == "matrix":
        matrix[0][1] = matrix[1][0] = formula(matrix[0][1])
    elif kind == "fluctuations":
        tables["equation"]["lee_huang_yang"] = [formula(beta), rounded(beta / 2)]
    elif kind == "rabi":
        tables["equation"]["rabi"] = formula(dice.between(0.5, 3))
    tables["equation"]["beta"] = formula(beta) if kind == "beta" else matrix
    return tables | {"component": [] if kind == "beta" else [{}, {}]}, box


def two_species(dice, dimension):
    trap, beta, box = cloud(dice, dimension, 60)
    gammas, share = [rounded(beta * dice.magnitude(0.3, 1.5)) for _ in range(2)], dice.between(0.35, 0.65)
    equation = {"potential": trap, "beta": couplings(dice, 2, beta, (-1.3, -0.9)), "lee_huang_yang": gammas}
    parts = [{"fraction": share}, {"fraction": round(1 - share, 6), "mass": dice.magnitude(1, 2.2)}]
    return {"equation": equation, "component": parts}, box


def frozen_dipoles(dice, dimension):
    side, beta, is_mixture = dice.between(5, 9), dice.magnitude(10, 80), dice.chance(0.5)
    trap = " + ".join(f"{dice.magnitude(0.5, 4)}*cos({dice.count(1, 2)}*2*pi*{x}/{side})" for x in "xy"[:dimension])
    equation = {"potential": trap, "beta": couplings(dice, 2, beta, (0.2, 0.5)) if is_mixture else beta}
    equation["dipolar"] = (
        couplings(dice, 2, beta / 5, (0.3, 1)) if is_mixture else rounded(beta * dice.between(0.3, 0.95))
    )
    equation["dipole_axis"] = [dice.between(0, 1), dice.between(0, 1), dice.between(0.1, 1)]
    equation["frozen_lengths"] = [dice.between(0.2, 0.8)] * (3 - dimension)
    domain = {"box": [[0, side]] * dimension, "periodic": list("xy"[:dimension])}
    return {"equation": equation, "component": [{}, {}] if is_mixture else [], "domain": domain}, domain["box"]


# How many problems of each family there are in 1D and 2D.
PLAN = {spin: (14, 2), spin_orbit: (10, 4), gauge: (4, 3), varying: (6, 2), two_species: (3, 1), frozen_dipoles: (3, 3)}
SLOTS = [(family, d) for family, counts in PLAN.items() for d, count in enumerate(counts, 1) for _ in range(count)]


def start(model, number, is_periodic):
    """Two random plane waves in each component, on a Gaussian unless the box is periodic."""
    random, lengths = (
        np.random.default_rng(number),
        [np.ptp(x) * n / (n - 1) for x, n in zip(model.x, model.x[0].shape)],
    )

    def wave():
        turns = [round(random.normal(0, 0.6 * (number % 3)) * length / (2 * np.pi)) for length in lengths]
        phase = sum(2 * np.pi * turn * x / length for turn, x, length in zip(turns, model.x, lengths))
        return complex(*random.normal(size=2)) * np.exp(1j * phase)

    envelope = 1 if is_periodic else np.exp(-sum((5 * x / length) ** 2 for x, length in zip(model.x, lengths)))
    return np.array([envelope * (wave() + 0.5 * wave() + 0.1) for _ in model.v])


def solve(tables, box, counts, starts, modes):
    """The values of one row. Each `known_to` is the change to a finer grid, plus what the sides cut off."""
    is_periodic, model = "domain" in tables, Model(tables, box, counts)
    found = sorted(
        (model.minimise(start(model, k, is_periodic), 2) for k in range(starts)), key=lambda u: model.apply(u)[0]
    )
    minima, u, values, spectra = sorted({float(f"{model.apply(u)[0]:.6g}") for u in found}), found[0], [], []
    for factor in (1.25, 1.6):
        fine = [2 * round(n * factor / 2) for n in counts]
        model = Model(tables, box, fine)
        u = model.minimise(resampled(u, fine), 5)
        energy, au = model.apply(u)
        values.append(np.array([energy, dot(u, au), *model.levels(u, au).ravel()]))
        spectra += [model.frequencies(u)] if modes else []
    sides = 0 if is_periodic else max(abs(u).take(0, axis).max() for axis in model.axes) / abs(u).max()
    error = abs(values[1] - values[0])[:2].max() + np.linalg.norm(model.gradient(u)[1]) / 2 + 100 * sides**2
    row = {"energy": values[1][0], "lambda": values[1][1], "known_to": float(f"{error / abs(values[1][:2]).min():.1e}")}
    row |= {"fractions": list(model.sums(abs(u) ** 2).ravel().round(7)), "higher_minima": minima[1:]}
    if not model.is_free and len(u) > 1:
        row["lambdas"] = list(values[1][2:])
    # A zero mode comes out as the root of the state's error. A true one that is nearly as soft cannot be told from it.
    if modes and not any(1e-3 < frequency < 0.03 for frequency in spectra[1]):
        before, after = (spectrum[spectrum > 0.03][:modes] for spectrum in spectra)
        change = max(abs(before / after - 1)) + 2e-6 / after[0] ** 2
        row |= {"frequencies": list(after.round(9)), "frequencies_known_to": float(f"{change:.1e}")}
    return row


def problem(seed, index):
    (family, dimension), dice = SLOTS[index - FIRST], Dice(seed, index)
    while True:
        (tables, box), accuracy = family(dice, dimension), 10.0 ** -dice.count(4, 7 - dimension)
        tables["equation"]["dimension"] = dimension
        tables = {name: table for name, table in tables.items() if table} | {"discretization": {"accuracy": accuracy}}
        counts = [2 * round((high - low) / SPACING[dimension] / 2) for low, high in box]
        values = solve(tables, box, counts, STARTS[dimension], 3 * (dimension == 1 and dice.chance(0.7)))
        if values["known_to"] < KNOWN * dimension**2:
            kind = {
                "family": family.__name__,
                "dimension": dimension,
                "domain": "box" if "domain" in tables else "found",
            }
            beta = rounded(Model(tables, box, counts).sample(tables["equation"]["beta"]).mean())
            kind |= {"truth": "collocation", "beta": beta, "accuracy": accuracy}
            return {"index": index} | kind | values | {"problem": as_toml(tables)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="1 made tests/data/random-coupled.jsonl")
    parser.add_argument("--first", type=int, default=FIRST, help="the first index; no problem depends on another")
    parser.add_argument("--last", type=int, default=FIRST + len(SLOTS) - 1)
    parser.add_argument("--solve", nargs=3, metavar=("FILE", "HALF", "POINTS"))
    arguments = parser.parse_args()
    if arguments.solve:
        name, half, points = arguments.solve
        with open(name, "rb") as file:
            tables = tomllib.load(file)
        dimension = tables["equation"].get("dimension", 1)
        box = tables.get("domain", {}).get("box", [[-float(half), float(half)]] * dimension)
        print(json.dumps(solve(tables, box, [int(points)] * dimension, STARTS[dimension], 4 * (dimension == 1))))
        return
    for index in range(arguments.first, arguments.last + 1):
        print(json.dumps(problem(arguments.seed, index), separators=(",", ":")), flush=True)


if __name__ == "__main__":
    main()
