"""The energy with all its terms, on a uniform periodic grid."""

import numpy as np
from formula import potential
from scipy import fft


def dot(a, b):
    return np.vdot(a, b).real


def grid(axes):
    return np.meshgrid(*axes, indexing="ij", sparse=True)


class Model:
    """A state has the shape (component, x, y, z), and the plain sum of its squares is 1."""

    def __init__(self, problem, box, counts):
        equation, parts = problem["equation"], problem.get("component", [{}])
        self.n, self.axes = counts, tuple(range(1, len(box) + 1))
        self.h = [(high - low) / n for (low, high), n in zip(box, counts)]
        self.x = grid([low + h * np.arange(n) for (low, _), h, n in zip(box, self.h, counts)])
        self.k = grid([2 * np.pi * fft.fftfreq(n, h) for h, n in zip(self.h, counts)])
        cell, trap = np.prod(self.h), self.sample(equation.get("potential", 0))
        self.v = np.array([trap + self.sample(part.get("potential", 0)) for part in parts])
        self.symbol = np.array([sum(k * k for k in self.k) / (2 * part.get("mass", 1)) for part in parts])
        given = [part["fraction"] for part in parts if "fraction" in part]
        self.fractions = [part.get("fraction") or (1 - sum(given)) / (len(parts) - len(given)) for part in parts]
        self.beta = np.broadcast_to(equation["beta"], (len(parts), len(parts))) / cell
        self.lee_huang_yang = equation.get("lee_huang_yang", 0) / cell**1.5
        self.rotation, self.rabi = equation.get("rotation", 0), equation.get("rabi", 0)
        dipolar, axis = equation.get("dipolar"), equation.get("dipole_axis", [0, 0, 1])
        self.kernel = dipolar / cell * self.dipole_kernel(np.array(axis) / np.linalg.norm(axis)) if dipolar else None

    def can_collapse(self):
        """Whether the energy has no lower bound, so that a spike on one point of the grid is no state."""
        attracts = self.beta.min() < 0 or self.kernel is not None
        return len(self.n) == 3 and attracts and not self.lee_huang_yang

    def sample(self, formula):
        return potential(str(formula))(*self.x)

    def dipole_kernel(self, axis):
        """The kernel cut off at the box's diagonal, which is exact in the box, on a grid of twice its size.

        See Vico, Greengard and Ferrando, J. Comput. Phys. 323, 191 (2016).
        """
        reach = np.linalg.norm(np.multiply(self.h, self.n))
        wide = [fft.next_fast_len(max(2 * n, int(n + reach / h) + 2), True) for n, h in zip(self.n, self.h)]
        k = grid([2 * np.pi * f(m, h) for f, m, h in zip((fft.fftfreq, fft.fftfreq, fft.rfftfreq), wide, self.h)])
        square = k[0] ** 2 + k[1] ** 2 + k[2] ** 2
        square[0, 0, 0] = 1
        s = np.sqrt(square) * reach
        symbol = 3 * sum(a * c for a, c in zip(axis, k)) ** 2 / square - 1
        symbol *= 1 + 3 * np.cos(s) / s**2 - 3 * np.sin(s) / s**3
        symbol[0, 0, 0] = 0
        return fft.rfftn(fft.irfftn(symbol, wide)[np.ix_(*[np.r_[0:n, -n:0] for n in self.n])]).real

    def dipoles(self, density):
        """The field of the total density."""
        wide = [2 * n for n in self.n]
        return fft.irfftn(self.kernel * fft.rfftn(density.sum(0), wide), wide)[tuple(map(slice, self.n))][None]

    def mean_field(self, density):
        """Of the quartic terms."""
        return np.tensordot(self.beta, density, 1) + (0 if self.kernel is None else self.dipoles(density))

    def response(self, u, w):
        """How the whole field changes when u moves along w."""
        change = 2 * (u.conj() * w).real
        return self.mean_field(change) + 1.5 * self.lee_huang_yang * np.linalg.norm(u, axis=0) * change.sum(0)

    def multiply(self, symbol, u):
        w = fft.ifftn(symbol * fft.fftn(u, axes=self.axes), axes=self.axes)
        return w if np.iscomplexobj(u) else w.real

    def lz(self, u):
        px, py = (fft.ifft(self.k[d] * fft.fft(u, axis=d + 1), axis=d + 1) for d in (0, 1))
        return self.x[0] * py - self.x[1] * px

    def linear(self, u):
        w = self.multiply(self.symbol, u) + self.v * u + self.rabi / 2 * u[::-1]
        return w - self.rotation * self.lz(u) if self.rotation else w

    def groups(self):
        """Each group of components has its own norm."""
        return [(slice(None), 1)] if self.rabi else list(enumerate(self.fractions))

    def normalise(self, u):
        for j, fraction in self.groups():
            u[j] *= np.sqrt(fraction / dot(u[j], u[j]))
        return u

    def off(self, u, w, product=dot):
        """Takes from w its part along u, in place."""
        for j, fraction in self.groups():
            w[j] -= product(u[j], w[j]) / fraction * u[j]
        return w

    def measure(self, u):
        """The energy, each group's lambda, the residual, and the field of all interactions."""
        density, linear = abs(u) ** 2, self.linear(u)
        field, extra = self.mean_field(density), self.lee_huang_yang * density.sum(0) ** 1.5
        au = linear + (field + extra) * u
        lambdas = [dot(u[j], au[j]) / fraction for j, fraction in self.groups()]
        return dot(u, linear) + dot(density, field / 2 + 0.4 * extra), lambdas, self.off(u, au), field + extra

    def near_inverse(self, shift, excess):
        """A stand-in for the inverse of the kinetic operator + shift + max(excess, 0)."""
        scale = 1 / np.sqrt(shift + np.maximum(excess, 0))
        return lambda r: scale * self.multiply(shift / (self.symbol + shift), scale * r)

    def preconditioner(self, u, lambdas, field):
        shift = max(0.3 * (max(lambdas) - self.v.min()), 2 * dot(u, self.multiply(self.symbol, u)), 1e-3)
        return self.near_inverse(shift, self.v + field + 2 * abs(field) - max(lambdas))


def resampled(u, counts):
    """The same Fourier series on another grid, up to a factor."""
    for axis, n in enumerate(counts, 1):
        shared = min(u.shape[axis], n) // 2
        k = np.r_[0:shared, 1 - shared : 0]
        wide = np.zeros(u.shape[:axis] + (n,) + u.shape[axis + 1 :], complex)
        np.moveaxis(wide, axis, 0)[k] = np.moveaxis(fft.fft(u, axis=axis), axis, 0)[k]
        u = fft.ifft(wide, axis=axis) if np.iscomplexobj(u) else fft.ifft(wide, axis=axis).real
    return np.ascontiguousarray(u)
