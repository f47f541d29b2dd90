"""The outcomes of runs. Their arrays stay on disk until they are asked for."""

from __future__ import annotations

import html
import json
import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

import h5py
import numpy as np
from numpy.typing import NDArray

from . import _plot
from ._errors import Error, InputError, warn
from ._process import run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Axes = tuple[NDArray[np.float64], ...]
Points = Union[int, Sequence[int]]
Extent = Union[Sequence[float], Sequence[Sequence[float]], None]

# A run that has gone on, as for its modes, holds the same state if its energy has moved by no more than this, or by
# twice its estimated error.
SAME_ENERGY = 1e-9


class Outcome:
    """What a result and a study share."""

    def __init__(self, summary: dict[str, Any], folder: Path) -> None:
        self.summary = summary
        self.folder = folder.absolute()

    @property
    def status(self) -> str:
        """`"converged"`, or the name of another ending."""
        return str(self.summary["status"])

    @property
    def energy(self) -> float:
        """The energy per particle, in the equation's units. NaN if the run had no state."""
        return number(self.summary.get("energy"))

    @property
    def chemical_potential(self) -> float:
        """lambda, in the equation's units. `summary["physical"]` has it in Hz and nK."""
        return number(self.summary.get("lambda"))


class Result(Outcome):
    """A run, from `solve`, `sweep` or `open`.

    Attributes:
        summary: all its values, with the keys of `summary.json`.
        folder: where its files are.
        file: the HDF5 file that holds its state, or None.
    """

    def __init__(self, summary: dict[str, Any], folder: Path, file: Path | None = None) -> None:
        super().__init__(summary, folder)
        names = ["result.h5", "checkpoint.h5"] if self.status == "converged" else ["checkpoint.h5", "result.h5"]
        files = [file.absolute()] if file else [self.folder / name for name in names]
        self.file = next((file for file in files if file.is_file() and not math.isnan(self.energy)), None)
        self._problem = None
        if self.file:
            with reading(self.file) as stored:
                self._problem = problem_of(stored)

    @property
    def components(self) -> list[str]:
        """The names of a mixture's components, in the order of the first index of its arrays; else empty."""
        return [component["name"] for component in self.summary.get("components") or []]

    @property
    def observables(self) -> dict[str, float]:
        """The integral of each formula of `[observables]` times the density, by name."""
        return {name: number(value) for name, value in self.summary.get("observables", {}).items()}

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """The omega of each Bogoliubov mode, lowest first, in the unit of energy. NaN if it did not converge."""
        return np.array([number(mode["frequency"]) for mode in self.summary.get("modes") or []])

    @cached_property
    def history(self) -> dict[str, NDArray[Any]]:
        """One array for each column of the history, such as `"energy"` and `"residual"`. Entry 0 is the start."""
        with reading(self._state()) as stored:
            return {name: column[:] for name, column in stored["history"].items()}

    def sample(self, points: Points = 128, extent: Extent = None, *, scaled: bool = False) -> tuple[Axes, NDArray[Any]]:
        """Returns `axes, psi`: the state on a uniform grid, indexed `[x, y, z]`, and for a mixture `[c, x, y, z]`.

        The integral of |psi|^2 is 1. With `[physical]`, lengths are in micrometres.

        Args:
            points: along all axes, or along each.
            extent: `(low, high)` of all axes, or of each; by default the box. `high` is no point, as in a Fourier code.
                Equal ends give one point, so `[(-8, 8), (0, 0)]` is the line y = 0.
            scaled: use the equation's units even with `[physical]`.
        """
        return self._export(points, extent, scaled)

    def column_density(
        self, along: str = "z", points: Points = 128, extent: Extent = None, *, scaled: bool = False
    ) -> tuple[Axes, NDArray[np.float64]]:
        """Returns `axes, density`, integrated along one axis as a camera sees it. With `[physical]` it counts atoms.

        The other arguments are those of `sample`, for the axes that remain.
        """
        return self._export(points, extent, scaled, f"--column={along}")

    def momentum_density(
        self, points: Points = 128, extent: Extent = None, *, scaled: bool = False
    ) -> tuple[Axes, NDArray[np.float64]]:
        """Returns `axes, density` over the wave numbers, with the integral 1. With `[physical]` they are in 1/µm.

        It is the Fourier transform of `sample` with these arguments: a wider `extent` gives finer wave numbers, and
        more `points` give larger ones.
        """
        return self._export(points, extent, scaled, "--momentum")

    def mode(
        self, index: int, points: Points = 128, extent: Extent = None, *, scaled: bool = False
    ) -> tuple[Axes, NDArray[Any], NDArray[Any]]:
        """Returns `axes, u, v` of the mode of `frequencies[index]`, with the integral of |u|^2 - |v|^2 equal to 1.

        The other arguments are those of `sample`.
        """
        count = len(self.frequencies)
        if not -count <= index < count:
            raise InputError(f"there is no mode of index {index} among this run's {count}; solve with more modes=")
        axes, (u, v) = self._export(points, extent, scaled, f"--mode={index % count + 1}")
        return axes, u, v

    def plot(self) -> Figure:
        """Draws each component's density with Matplotlib: in 2D beside its phase, if complex; in 3D along z and y."""
        self._state()

        def export(points: int, extent: list[list[float]], *options: str) -> tuple[Axes, NDArray[Any]]:
            return self._export(points, extent, False, *options, warns=False)

        return _plot.cloud(self.summary, export)

    def __repr__(self) -> str:
        values = f"energy {self.energy:.9g}, chemical potential {self.chemical_potential:.9g}"
        return f"<condensate.Result: {self.status}, {values}, in {self.folder}>"

    def _repr_html_(self) -> str | None:
        """The report, in a frame that keeps its style from the notebook's."""
        try:
            state = self._state()
            page = (self.folder / "report.html").read_text("utf-8")
        except (Error, OSError):
            return None
        if state.name not in ["result.h5", "checkpoint.h5"]:
            return None
        return f'<iframe sandbox style="width: 100%; height: 640px; border: 0" srcdoc="{html.escape(page)}"></iframe>'

    def _state(self) -> Path:
        """The file, if it still holds the state that the summary describes."""
        if not self.file:
            raise Error(f"the run in {self.folder} has no stored state")
        error = (self.summary.get("error_estimate") or {}).get("energy") or 0
        with reading(self.file) as stored:
            is_near = math.isclose(stored.attrs["energy"], self.energy, rel_tol=max(2 * error, SAME_ENERGY))
            if not is_near or problem_of(stored) != self._problem:
                raise Error(f"{self.file} has changed since this result was made; condensate.open reads it anew")
        return self.file

    def _export(
        self, points: Points, extent: Extent, scaled: bool, *options: str, warns: bool = True
    ) -> tuple[Axes, NDArray[Any]]:
        try:
            words = ["--points=" + ",".join(map(str, np.ravel(points)))]
            if extent is not None:
                words.append("--extent=" + ",".join(f"{low}:{high}" for low, high in np.atleast_2d(extent).tolist()))
        except ValueError:
            raise InputError(
                "give a count or one an axis as points, and (low, high) or one an axis as extent"
            ) from None
        with tempfile.TemporaryDirectory() as scratch:
            words += [*options, "--unconverged", f"--output={scratch}/field.npy", *(["--scaled"] if scaled else [])]
            told = run(["export", str(self._state()), *words])
            if "shape" not in told:
                raise Error(told["message"])
            values = np.load(told["file"])
        if warns:
            warn(told["warnings"])
        # The command's last index is x.
        indices = list(range(-len(told["extent"]), 0))
        values = np.ascontiguousarray(np.moveaxis(values, indices, indices[::-1]))
        rulers = zip(told["extent"], values.shape[indices[0] :])
        return tuple(np.linspace(low, high, count, endpoint=False) for (low, high), count in rulers), values


class Study(Outcome):
    """How fast an iteration converges, from `rates`. `status` is the iteration's, and `energy` the ground state's.

    Attributes:
        summary: all its values, with the keys of `rates.json`.
        folder: where its files are.
    """

    @property
    def predicted_rate(self) -> float:
        """The factor by which the error falls in a step, in the limit, from the spectrum."""
        return number(self.summary.get("predicted_rate"))

    @property
    def observed_rate(self) -> float:
        """The same factor, as it was measured over the last steps."""
        return number(self.summary.get("observed_rate"))

    @property
    def bound(self) -> float:
        """The theorem's upper bound on it."""
        return number(self.summary.get("bound"))

    @property
    def contraction(self) -> NDArray[np.float64]:
        """The factor of each step: r(n) = e(n+1) / e(n), with e the H1 distance from the ground state."""
        return np.array([number(factor) for factor in self.summary.get("contraction") or []])

    def plot(self) -> Figure:
        """Draws the factor of each step beside the predicted rate and the bound, with Matplotlib."""
        return _plot.contraction(self.contraction, self.predicted_rate, self.bound, self.summary["method"])

    def __repr__(self) -> str:
        rates = f"predicted rate {self.predicted_rate:.4f}, observed {self.observed_rate:.4f}, bound {self.bound:.4f}"
        return f"<condensate.Study of {self.summary.get('method')}: {self.status}, {rates}>"


def number(value: float | None) -> float:
    return math.nan if value is None else float(value)


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Through Python's own file, for which HDF5 takes no lock: many parallel file systems have none.

    With `locking=False` it would refuse a file that the caller has open with the default.
    """
    try:
        with path.open("rb") as file, h5py.File(file, "r") as stored:
            yield stored
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}") from None


def problem_of(stored: h5py.File) -> tuple[str, list[str]]:
    source = json.loads(stored["record"][:].tobytes())["source"]
    return source["text"], source["overrides"]
