"""What a result, a sweep and a study give."""

import html
import pickle
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import condensate

LINE = {"equation": {"potential": "x^2/2", "beta": 0}, "domain": {"box": [(-9, 9)]}}
# Model problem 1 of Henning's paper.
PAPER = {
    "equation": {"potential": "x^2/4 + sin(2*pi*x)^2", "beta": 5},
    "domain": {"box": [(-2, 2)]},
    "discretization": {"degree": 1, "cells": 1001},
}


def gaussian(x, centre=0):
    return np.pi**-0.25 * np.exp(-((x - centre) ** 2) / 2)


def test_a_mixture_is_indexed_by_component_first():
    parts = [{"name": "up", "fraction": 0.64}, {"name": "down", "fraction": 0.36, "potential": "-x"}]
    result = condensate.solve({**LINE, "component": parts})
    (x,), psi = result.sample(50, (-6, 7))
    assert result.components == ["up", "down"]
    assert x == pytest.approx(np.linspace(-6, 7, 50, endpoint=False))
    assert psi == pytest.approx(np.array([0.8 * gaussian(x), 0.6 * gaussian(x, 1)]), abs=1e-4)


def test_a_vortex_turns_the_right_way():
    equation = {"potential": "(x^2 + y^2)/2", "beta": 100, "rotation": 0.4}
    result = condensate.solve({"equation": equation, "solver": {"vortices": [(0, 0)]}})
    (x, y), psi = result.sample(64, (-8, 8))
    assert psi[32, 36] / psi[36, 32] == pytest.approx(1j, abs=1e-2) and x[36] == y[36] == 1
    assert [panel.get_title() for panel in result.plot().axes] == ["density", "phase"]


def test_modes_are_those_of_the_oscillator():
    result = condensate.solve(LINE, modes=2)
    assert result.frequencies == pytest.approx([1, 2], rel=1e-5)
    (x,), u, v = result.mode(0)
    assert abs(u) == pytest.approx(abs(2**0.5 * x * gaussian(x)), abs=1e-3)
    assert abs(v).max() < 1e-3
    with pytest.raises(condensate.InputError, match="index 2"):
        result.mode(2)


def test_laboratory_units_and_their_picture():
    physical = {"species": "Rb87", "atoms": 100, "scattering_length": "0 a0", "trap_frequencies": ["100 Hz"]}
    result = condensate.solve({"physical": {**physical, "frozen_frequencies": ["5 kHz", "5 kHz"]}})
    length = 1.078427  # sqrt(hbar / (m omega)) in micrometres
    (x,), psi = result.sample(scaled=True)
    assert psi == pytest.approx(gaussian(x), abs=1e-4)
    x, density = result.plot().axes[0].lines[0].get_data()
    assert density == pytest.approx(100 * gaussian(x / length) ** 2 / length, abs=1e-2)


def test_a_run_opens_elsewhere_and_a_damaged_one_does_not():
    solved = condensate.solve(LINE, output="here", spectrum=True)
    assert html.escape((solved.folder / "report.html").read_text()) in solved._repr_html_()
    shutil.move("here", "there")
    shutil.copy("there/result.h5", "alone.h5")
    for result in map(condensate.open, ["there", "alone.h5"]):
        assert result.summary["lambda2"] == pytest.approx(1.5, rel=1e-5)
        assert len(result.history["residual"]) == solved.summary["iterations"] + 1
        (x,), psi = result.sample()
        assert psi == pytest.approx(gaussian(x), abs=1e-4)
    Path("alone.h5").write_bytes(Path("alone.h5").read_bytes()[:3000])
    for path in ["alone.h5", "here", "."]:
        with pytest.raises(condensate.InputError):
            condensate.open(path)


def test_a_result_is_read_while_its_file_is_open_in_h5py():
    result = condensate.solve(LINE)
    with h5py.File(result.file) as file:
        assert result.history["energy"][-1] == pytest.approx(file.attrs["energy"])
        (x,), psi = condensate.open(result.folder).sample()
        assert psi == pytest.approx(gaussian(x), abs=1e-4)
        assert condensate.solve(LINE).energy == result.energy
        assert condensate.solve(LINE, modes=1).frequencies == pytest.approx([1], rel=1e-5)


def test_a_line_cut_has_one_point_across():
    result = condensate.solve({"equation": {"potential": "(x^2 + (y - 1)^2)/2", "beta": 0}})
    (x, y), psi = result.sample(40, [(-4, 4), (0, 0)])
    assert psi.shape == (40, 1) and list(y) == [0]
    assert psi[:, 0] == pytest.approx(gaussian(x) * gaussian(0, 1), abs=1e-4)


def test_a_result_never_reads_the_run_that_replaced_it():
    left = condensate.solve(LINE, set={"equation.potential": "(x + 1)^2/2"}, output="run")
    with pytest.raises(condensate.InputError, match="overwrite=True"):
        condensate.solve(LINE, output="run")
    condensate.solve(LINE, set={"equation.potential": "(x - 1)^2/2"}, output="run", overwrite=True)
    with pytest.raises(condensate.Error, match="has changed"):
        left.sample()


def test_an_unfinished_run_raises_and_then_goes_on():
    problem = {**LINE, "equation": {"potential": "x^2/2", "beta": 400}, "domain": {"box": [(-16, 16)]}}
    with pytest.raises(condensate.NotConverged, match="max-iterations") as caught:
        condensate.solve(problem, set={"solver.max_iterations": 2})
    last = pickle.loads(pickle.dumps(caught.value)).result
    assert last.status == "max-iterations" and len(last.history["energy"]) == 3
    with pytest.warns(condensate.RunWarning, match="did not converge"):
        last.sample()
    with pytest.warns(condensate.RunWarning, match="no ground state"):
        assert condensate.open(last.folder).energy == last.energy
    result = condensate.solve(problem)
    assert result.summary["resumed_from_iteration"] == 2
    assert result.chemical_potential == pytest.approx(35.57746, abs=5e-5)  # the paper's model problem 2


def test_a_sweep_on_three_ranks():
    results = condensate.sweep(LINE, over={"equation.potential": ["max(x^2, 0)/2", "2*x^2"]}, ranks=3)
    assert [result.energy for result in results] == pytest.approx([0.5, 1], rel=1e-6)
    (x,), psi = results[0].sample()
    assert psi == pytest.approx(gaussian(x), abs=1e-4)
    with pytest.raises(condensate.InputError, match="holds a sweep"):
        condensate.open(results[0].folder.parent)


def test_a_grid_of_two_keys_with_a_range_and_an_observable():
    problem = {**LINE, "parameters": {"w": 1, "c": 0}, "observables": {"mean": "x"}}
    over = {"parameters.w": "1:2:2", "parameters.c": [0.5, -1]}
    results = condensate.sweep(problem, over, set={"equation.potential": "w^2*(x - c)^2/2"})
    assert [result.energy for result in results] == pytest.approx([0.5, 0.5, 1, 1], rel=1e-5)
    assert [result.observables["mean"] for result in results] == pytest.approx([0.5, -1, 0.5, -1], abs=2e-3)


def test_the_momentum_density_of_a_mixture():
    parts = [{"name": "up", "fraction": 0.64}, {"name": "down", "fraction": 0.36, "potential": "1.5*x^2"}]
    (k,), density = condensate.solve({**LINE, "component": parts}).momentum_density(75)
    assert k[37] == pytest.approx(0, abs=1e-12)
    expected = [0.64 * gaussian(k) ** 2, 0.36 * gaussian(k / 2**0.5) ** 2 / 2**0.5]
    assert density == pytest.approx(np.array(expected), abs=2e-4)


def test_a_sweep_keeps_its_good_points():
    with pytest.raises(condensate.NotConverged, match="solver.max_iterations=1: max-iterations") as caught:
        condensate.sweep(LINE, over={"solver.max_iterations": np.array([1, 500])})
    assert [result.status for result in caught.value.results] == ["max-iterations", "converged"]
    assert caught.value.result is caught.value.results[0]


def test_the_paper_s_rates_and_a_warning_at_the_caller_s_line():
    with pytest.warns(condensate.RunWarning, match="box squeezes") as caught:
        study = condensate.rates(PAPER, set={"solver.initial": "random"})
    assert caught[0].filename == __file__
    assert (study.chemical_potential, study.bound) == pytest.approx((2.65187, 0.79086), abs=1e-5)
    assert study.predicted_rate == pytest.approx(0.26197, abs=1e-4)
    assert study.contraction[-1] < study.bound
