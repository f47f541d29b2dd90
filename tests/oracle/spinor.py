"""The energy with spin, vector potentials, spin-orbit coupling and couplings that vary, on a uniform periodic grid."""

import numpy as np
from formula import potential
from scipy import fft, optimize, special


def dot(a, b):
    return np.vdot(a, b).real


def spin_matrices(count):
    f = (count - 1) / 2
    m = f - np.arange(count)
    up = np.diag(np.sqrt(f * (f + 1) - m[1:] * (m[1:] + 1)), 1)
    return np.array([(up + up.T) / 2, (up - up.T) / 2j, np.diag(m)])


class Model:
    """A state is complex, with the shape (component, x, y), and the plain sum of its squares is 1."""

    def __init__(self, problem, box, counts):
        self.equation, self.spin = problem["equation"], problem.get("spin", {})
        parts = [{}] * (2 * self.spin["f"] + 1) if self.spin else problem.get("component", [{}])
        count, steps = len(parts), [(high - low) / n for (low, high), n in zip(box, counts)]
        self.axes, self.cell, self.matrices = tuple(range(1, len(box) + 1)), np.prod(steps), spin_matrices(count)
        self.x = np.meshgrid(*(a + h * np.arange(n) for (a, _), h, n in zip(box, steps, counts)), indexing="ij")
        self.k = np.meshgrid(*(2 * np.pi * fft.fftfreq(n, h) for h, n in zip(steps, counts)), indexing="ij")
        self.m, self.mass = self.column(np.diag(self.matrices[2]).real), self.column([p.get("mass", 1) for p in parts])
        self.fractions = self.column([part.get("fraction", 1 / count) for part in parts])
        self.is_free = bool(self.spin or "rabi" in self.equation or "rashba" in self.equation)

        def given(key, table=self.equation):
            return self.sample(table.get(key, 0))

        def vector(table):
            return self.sample(table.get("vector_potential", [0] * len(box)))

        self.v = given("potential") + np.array([given("potential", part) for part in parts])
        self.v += self.m**2 * given("quadratic_zeeman", self.spin) - self.m * given("linear_zeeman", self.spin)
        self.gauge = np.stack([vector(self.equation) + vector(part) for part in parts], 1)
        self.raman = given("rabi") * np.exp(1j * given("rabi_phase")) / 2
        self.beta = np.broadcast_to(given("beta"), (count, count, *counts)) / self.cell
        self.weights = np.broadcast_to(given("lee_huang_yang"), (count, *counts)) ** 0.4 / self.cell**0.6
        self.c1, self.c2 = (given(key, self.spin) / self.cell for key in ("c1", "c2"))
        self.dipolar = np.broadcast_to(self.equation.get("dipolar", 0), (count, count)) / self.cell
        self.kernel = self.frozen_kernel() if self.dipolar.any() else None

    def column(self, values):
        return np.reshape(values, [-1] + [1] * len(self.axes))

    def sample(self, entry):
        return (
            np.array([self.sample(it) for it in entry]) if isinstance(entry, list) else potential(str(entry))(*self.x)
        )

    def sums(self, values):
        return values.sum(self.axes, keepdims=True)

    def frozen_kernel(self):
        """The mean of 3 cos^2 - 1 over one frozen axis, or two equal ones. The box must be periodic."""
        axis = np.array(self.equation.get("dipole_axis", [0, 0, 1]))
        axis, dimension = axis / np.linalg.norm(axis), len(self.k)
        square = sum(k * k for k in self.k) + 1e-200
        s = square * self.equation["frozen_lengths"][0] ** 2 / 2
        far = np.minimum(s, 500)
        within = (
            np.sqrt(np.pi * s) * special.erfcx(np.sqrt(s)) if dimension == 2 else far * np.exp(far) * special.exp1(far)
        )
        along = sum(a * k for a, k in zip(axis, self.k)) ** 2 / square
        return 3 * (along * within + np.mean(axis[dimension:] ** 2) * (1 - within)) - 1

    def multiply(self, symbol, u):
        return fft.ifftn(symbol * fft.fftn(u, axes=self.axes), axes=self.axes)

    def linear(self, u):
        up = self.matrices[0] + 1j * self.matrices[1]
        w = self.v * u + self.raman * np.tensordot(up, u, 1) + self.raman.conj() * np.tensordot(up.T, u, 1)
        for k, gauge in zip(self.k, self.gauge):
            velocity = (self.multiply(k, u) - gauge * u) / (2 * self.mass)
            w += self.multiply(k, velocity) - gauge * velocity
        for k, strength, matrix in zip(self.k, self.equation.get("rashba", []), self.matrices):
            w += strength * (1 if self.spin else 2) * np.tensordot(matrix, self.multiply(k, u), 1)
        return w

    def apply(self, u):
        """The energy, and its derivative in conj(u)."""
        density, linear = abs(u) ** 2, self.linear(u)
        field, total = (self.beta * density).sum(1), (self.weights * density).sum(0)
        if self.kernel is not None:
            field += np.tensordot(self.dipolar, self.multiply(self.kernel, density).real, 1)
        quartic = field * u
        for matrix in self.matrices if self.spin else []:
            turned = np.tensordot(matrix, u, 1)
            quartic += self.c1 * (u.conj() * turned).real.sum(0) * turned
        if len(u) == 5:
            partner = self.column([1, -1, 1, -1, 1]) * u[::-1] / np.sqrt(5)
            quartic += self.c2 * (u * partner).sum(0) * partner.conj()
        energy = dot(u, linear + quartic / 2) + 0.4 * (total**2.5).sum()
        return energy, linear + quartic + self.weights * total**1.5 * u

    def factors(self, u):
        """What each component must be multiplied by."""
        masses = self.sums(abs(u) ** 2)
        if not self.is_free:
            return np.sqrt(self.fractions / masses)
        gains = np.ones_like(masses)
        if "magnetization" in self.spin:
            excess = self.m - self.spin["magnetization"]
            gains = np.exp(
                excess * optimize.brentq(lambda g: (excess * masses * np.exp(g * excess)).sum(), -90, 90, xtol=1e-15)
            )
        return np.sqrt(gains / (gains * masses).sum())

    def levels(self, u, au):
        parts, masses = self.sums((u.conj() * au).real), self.sums(abs(u) ** 2)
        if not self.is_free:
            return parts / masses
        if "magnetization" not in self.spin:
            return parts.sum() + 0 * masses
        excess = self.m - self.spin["magnetization"]
        return parts.sum() + excess * (excess * parts).sum() / (excess**2 * masses).sum()

    def gradient(self, w):
        """The energy of w once it is normalised, and half its gradient."""
        factors = self.factors(w)
        energy, au = self.apply(factors * w)
        return energy, factors * (au - self.levels(factors * w, au) * factors * w)

    def minimise(self, u, rounds):
        """L-BFGS, in variables that make the kinetic and the potential energy about as soft as the rest."""
        for _ in range(rounds):
            u = u * self.factors(u)
            shift = 0.5 + 0.3 * (self.apply(u)[0] - self.v.min()).clip(0) + np.mean(self.gauge**2).clip(max=4)
            outer = (1 + (self.v - self.v.min()) / (4 * shift)) ** -0.5
            inner = (shift + sum(k * k for k in self.k) / (2 * self.mass)) ** -0.5

            def moved(flat, u=u, outer=outer, inner=inner):
                return u + outer * self.multiply(inner, flat.view(complex).reshape(u.shape))

            def objective(flat, moved=moved, outer=outer, inner=inner):
                energy, gradient = self.gradient(moved(flat))
                return energy, 2 * self.multiply(inner, outer * gradient).ravel().view(float)

            options = {"maxiter": 400, "ftol": 1e-16, "gtol": 1e-12}
            u = moved(
                optimize.minimize(objective, np.zeros(2 * u.size), jac=True, method="L-BFGS-B", options=options).x
            )
        return u * self.factors(u)

    def frequencies(self, u):
        """All that are 0 or more, by dense algebra on difference quotients of the equation."""
        step, levels = 1e-5 * abs(u).max(), self.levels(u, self.apply(u)[1])

        def rate(w):
            change = (self.apply(u + step * w)[1] - self.apply(u - step * w)[1]) / (2 * step) - levels * w
            return (-1j * change).ravel().view(float)

        values = np.linalg.eigvals([rate(unit.view(complex).reshape(u.shape)) for unit in np.eye(2 * u.size)])
        return np.sort(abs(values))[::2]
