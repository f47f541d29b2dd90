"""The lowest Bogoliubov frequencies of a state of `collocation.Model`."""

import inspect

import numpy as np
from scipy.sparse import linalg

# SciPy 1.12 renamed it.
RELATIVE = "rtol" if "rtol" in inspect.signature(linalg.cg).parameters else "tol"


def frequencies(model, u, count):
    if np.iscomplexobj(u):
        return of_any(model, u, count)
    return on_a_line(model, u, count) if len(model.n) == 1 else of_real(model, u, count)


def halves(model, u):
    """L- and L+ of a real state: the second derivative along imaginary and along real changes, less lambda."""
    _, lambdas, _, field = model.measure(u)
    excess = field - np.reshape(lambdas, [-1] + [1] * len(model.n))

    def minus(w):
        return model.linear(w) + excess * w

    def plus(w):
        return minus(w) + model.response(u, w) * u

    return minus, plus


def on_a_line(model, u, count):
    """The squares are the eigenvalues of L- L+, by dense algebra. One is 0 for each phase, and one for a free shift."""
    minus, plus = (np.array([act(w.reshape(u.shape)).ravel() for w in np.eye(u.size)]) for act in halves(model, u))
    values, vectors = np.linalg.eigh(minus)
    root = vectors * np.sqrt(np.maximum(values, 0))
    zeros = len(model.groups()) + (not np.ptp(model.v, axis=1).any() and np.ptp(u, axis=1).max() > 1e-6)
    return list(np.sqrt(abs(np.linalg.eigvalsh(root.T @ plus @ root)[zeros : zeros + count])))


def of_real(model, u, count):
    """-1/frequency are the lowest eigenvalues of the definite pencil ([[0, 1], [1, 0]], diag(L+, L-)), off u."""
    (_, lambdas, _, field), (minus, plus) = model.measure(u), halves(model, u)
    level, height = max(lambdas), max(lambdas) - model.v.min()

    def off(w):
        return model.off(u, w.copy())

    def on_pairs(act):
        shape = (2 * u.size, 2 * u.size)
        return linalg.LinearOperator(shape, lambda x: np.ravel(act(*x.reshape(2, *u.shape))), dtype=float)

    first = model.near_inverse(0.2 * height, model.v + field + 2 * np.maximum(field, 0) - level)
    second = model.near_inverse(0.03 * height, model.v + field - level)
    near = on_pairs(lambda f, g: (off(first(off(f))), off(second(off(g)))))
    definite = on_pairs(lambda f, g: (off(plus(off(f))) + f - off(f), off(minus(off(g))) + g - off(g)))
    swap = on_pairs(lambda f, g: (off(g), off(f)))
    start = near @ (near @ np.random.default_rng(0).normal(size=(2 * u.size, count + 2)))
    values = linalg.lobpcg(swap, start, B=definite, M=near, largest=False, tol=1e-5, maxiter=150)[0]
    return sorted(-1 / values)[:count]


def of_any(model, u, count):
    """From the inverse of the energy's second derivative off u and i u, times i."""
    _, lambdas, _, field = model.measure(u)
    level = np.reshape(lambdas, [-1] + [1] * len(model.n))

    def as_state(flat):
        return np.ascontiguousarray(flat).ravel().view(complex).reshape(u.shape)

    def projected(act):
        def off(w):
            return model.off(u, w.copy(), np.vdot)

        shape = (2 * u.size, 2 * u.size)
        return linalg.LinearOperator(shape, lambda w: off(act(off(as_state(w)))).ravel().view(float), dtype=float)

    second = projected(lambda w: model.linear(w) + (field - level) * w + model.response(u, w) * u)
    near = projected(model.preconditioner(u, lambdas, field))

    def solve(w):
        load = (1j * w).ravel().view(float)
        return as_state(linalg.cg(second, load, M=near, atol=0, maxiter=5000, **{RELATIVE: 1e-10})[0])

    values = linalg.eigs(projected(solve), 2 * count, tol=1e-8, return_eigenvectors=False)
    return sorted(1 / values.imag[values.imag > 0])
