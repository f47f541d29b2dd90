"""The lowest state of any problem that `collocation.Model` holds, from many starts, with its box and grid found here.

A first guess of the box and the spacing is enough. Both are mended until the state has died out at the sides of the
box, and its spectrum at the highest wave numbers.
"""

from dataclasses import dataclass, replace

import numpy as np
from bogoliubov import frequencies
from collocation import Model, dot
from general import minimise, start
from scipy import fft
from truth import Unsuitable

# By dimension: the most points of a grid.
MOST_POINTS = {1: 4096, 2: 70_000, 3: 330_000}
# The part of the largest amplitude that may be left at the sides and in the highest wave numbers. The energy's error
# is about its square.
TAIL_OF_SEARCH, TAIL_OF_ANSWER = 5e-4, {1: 1e-7, 2: 3e-6, 3: 5e-5}
# A start whose spectrum ends above this has collapsed onto the grid.
TAIL_OF_SPIKE = 0.1


@dataclass
class Grid:
    problem: dict
    box: np.ndarray
    spacing: np.ndarray

    def is_periodic(self):
        return np.array([axis in self.problem.get("domain", {}).get("periodic", []) for axis in "xyz"[: len(self.box)]])

    def model(self):
        counts = [2 * fft.next_fast_len(int(np.ceil(n / 2)), True) for n in np.ptp(self.box, axis=1) / self.spacing]
        if np.prod(counts) > MOST_POINTS[len(counts)]:
            raise Unsuitable
        return Model(self.problem, self.box, counts)

    def improved(self, wider, finer):
        """Each is a factor for all axes, or one an axis."""
        middle, wider = self.box.mean(1, keepdims=True), np.where(self.is_periodic(), 1, wider)
        return replace(self, box=middle + (self.box - middle) * wider[:, None], spacing=self.spacing / finer)


def carried(u, old, new):
    """The Fourier series of u at the points of another model, and 0 beyond its own box."""
    for axis, (x, k, h, points) in enumerate(zip(old.x, old.k, old.h, new.x), 1):
        offsets = points.ravel() - x.min()
        waves = np.exp(1j * np.outer(offsets, k.ravel())) * ((offsets > -h / 2) & (offsets < x.size * h))[:, None]
        moved = np.moveaxis(np.tensordot(waves, fft.fft(u, axis=axis), (1, axis)), 0, axis)
        u = moved if np.iscomplexobj(u) else moved.real
    return np.ascontiguousarray(u)


def tails(grid, model, u):
    """For each axis: what is left of any component at the sides, and in the highest tenth of the wave numbers."""

    def relative(field):
        return abs(field) / abs(field).max(axis=model.axes, keepdims=True)

    size, spectrum = relative(u), relative(fft.fftn(u, axes=model.axes))
    sides = [size.take([0, -1], axis).max() for axis in model.axes]
    highest = [spectrum.compress(abs(k.ravel()) > 0.9 * k.max(), axis).max() for axis, k in zip(model.axes, model.k)]
    return np.where(grid.is_periodic(), 0, sides), np.array(highest)


def resolved(grid, model, u, tail, tolerance):
    """Descends from u, on wider and finer grids until no more than `tail` is left. Returns grid, model and state."""
    while True:
        u = minimise(model, u, tolerance, 3000)[0]
        sides, highest = tails(grid, model, u)
        if max(*sides, *highest) < tail:
            return grid, model, u
        # A coarse grid spreads ripples to the sides, and near sides put a kink into the spectrum. Mend the worse.
        worst = max(*sides, *highest)
        wider, finer = (np.where(left > max(tail, worst / 30), 1.25, 1) for left in (sides, highest))
        grid = grid.improved(wider, finer)
        old, model = model, grid.model()
        u = carried(u, old, model)


def gathered(model, cloud, random):
    """A lump of random size for each component, at a random place that favours a low V."""
    lumps, size = [], np.exp(random.uniform(np.log(1.5 * min(model.h)), np.log(max(model.n) * min(model.h) / 8)))
    for v in model.v:
        level = np.quantile(v, random.uniform(0, 0.6) ** 2)
        places = np.argwhere(v <= level)
        place = places[random.integers(len(places))]
        # Along an axis that V ignores, the lump stays clear of the sides.
        centre = [x.ravel()[i] if np.ptp(v, axis=a).any() else x.mean() for a, (x, i) in enumerate(zip(model.x, place))]
        widths = size * np.exp(random.normal(0, 0.4, len(centre)))
        lumps.append(np.exp(-sum(((x - c) / w) ** 2 / 2 for x, c, w in zip(model.x, centre, widths))))
    return np.array(lumps) * np.sign(cloud.real.sum(axis=model.axes, keepdims=True)) + 1e-4 * cloud / abs(cloud).max()


def patches(model, cloud, random):
    """Each component is the cloud times a smooth random field."""
    total = np.sqrt((abs(cloud) ** 2).sum(0))
    size = np.sqrt(sum(np.sum(total**2 * (x - np.sum(total**2 * x)) ** 2) for x in model.x))
    fields = []
    for _ in cloud:
        waves = random.normal(0, random.uniform(0.5, 2.5) / size, (4, len(model.x)))
        fields.append(sum(np.cos(sum(k * x for k, x in zip(wave, model.x)) + random.uniform(0, 7)) for wave in waves))
    return total * np.exp(fields) * np.sign(cloud.real.sum(axis=model.axes, keepdims=True) + 1e-300)


def stirred(model, cloud, random):
    """The cloud's density with vortices at random places, or with about as many turns around the axis as it has."""
    z, size = model.x[0] + 1j * model.x[1], abs(cloud)
    turns = abs(model.rotation) * np.sum(size**2 * abs(z) ** 2)
    if random.random() < 0.3:
        centres = [0.01 + 0.02j] * max(0, round(turns + random.uniform(-2, 2)))
    else:
        reach = np.sqrt(3 * turns / abs(model.rotation))
        count = round(3 * turns * random.uniform(0.3, 1.1) + random.random())
        centres = reach * np.sqrt(random.random(count)) * np.exp(2j * np.pi * random.random(count))
    u = size * np.sign(cloud.real.sum(axis=model.axes, keepdims=True) + 1e-300) + 0j
    for centre in centres:
        u *= (z - centre) / np.sqrt(abs(z - centre) ** 2 + 0.05)
    if model.rabi:
        u[1] = -np.sign(model.rabi) * abs(u[1]) * np.exp(1j * np.angle(u[0]))
    return u if model.rotation > 0 else u.conj()


def varied_start(model, cloud, number):
    random = np.random.default_rng(number)
    if model.rotation:
        u = stirred(model, cloud, random)
        return u * abs(patches(model, cloud, random)) / (abs(cloud) + 1e-30) if len(u) > 1 and number % 2 else u
    return (gathered if number % 2 else patches)(model, cloud, random)


def search(grid, starts, initial):
    """The lowest minimum that the starts reach, with its grid and model; and the energies of all, lowest first."""
    model = grid.model()
    grid, model, best = resolved(grid, model, start(model, 0, initial), TAIL_OF_SEARCH, 1e-5)
    first, energies = (grid, model, best), [model.measure(best)[0]]
    lowest = first
    for number in range(1, starts):
        # Vortices are scattered over the best state so far. Other starts keep the wide cloud of the first.
        grid, model, cloud = lowest if first[1].rotation else first
        u, energy, _ = minimise(model, varied_start(model, cloud, number), 1e-5, 2000)
        if tails(grid, model, u)[1].max() > TAIL_OF_SPIKE and model.can_collapse():
            continue
        if any(abs(energy - known) < 1e-6 * abs(known) for known in energies):
            continue
        try:
            found = resolved(grid, model, u, TAIL_OF_SEARCH, 1e-5)
        except Unsuitable:
            if energy < min(energies):
                raise
            continue
        energy = found[1].measure(found[2])[0]
        lowest = found if energy < min(energies) else lowest
        energies += [energy] * all(abs(energy - known) > 1e-6 * abs(known) for known in energies)
    return lowest, sorted(energies)


def values(model, u):
    energy, lambdas, _, _ = model.measure(u)
    shares = [1] if model.rabi else model.fractions
    return np.array([energy, np.dot(shares, lambdas), *lambdas])


def solve(problem, box, spacing, starts, modes=0, initial=None):
    """The values of a row of the table. Each `known_to` is the change to a grid that is finer and wider."""
    box = np.array(box, float)
    (grid, model, u), minima = search(Grid(problem, box, np.broadcast_to(spacing, len(box))), starts, initial)
    grid, coarse, u = resolved(grid, model, u, TAIL_OF_ANSWER[len(box)], 1e-10)
    fine = grid.improved(1.12, 1.15).model()
    w = minimise(fine, carried(u, coarse, fine), 1e-11, 3000)[0]
    found, residual = values(fine, w), fine.measure(w)[2]
    # A residual r leaves an error of about r in lambda, and more along a soft mode.
    errors = abs(found - values(coarse, u)) + 10 * np.sqrt(dot(residual, residual))
    if abs(found[:2]).min() < 0.02 * abs(found[1] - fine.v.min()):
        raise Unsuitable
    sizes = np.r_[abs(found[:2]), np.maximum(abs(found[2:]), abs(found[1]))]
    row = {"energy": found[0], "lambda": found[1], "known_to": float(f"{max(errors / sizes):.1e}")}
    if len(found) > 3:
        row["lambdas"] = list(found[2:])
    if len(minima) > 1:
        row["higher_minima"] = [float(f"{energy:.9g}") for energy in minima[1:]]
    if modes:
        before, after = (np.array(frequencies(*state, modes)) for state in ((coarse, u), (fine, w)))
        change = max(abs(before / after - 1)) + 1e-8
        # A very soft mode, or one that feels the sides of the box, is not known well enough.
        if change < 1e-5 and after[0] > 0.02:
            row |= {"frequencies": [float(f"{f:.10g}") for f in after], "frequencies_known_to": float(f"{change:.1e}")}
    return row
