#!/usr/bin/python3
"""The peer on a mesh: the inverse iteration as one writes it in DOLFINx, with CG and BoomerAMG.

Usage: mpirun -n 2 dolfinx_inverse.py MESH.msh DEGREE BETA 'POTENTIAL in x, y, z'

Needs Debian's python3-dolfinx and python3-gmsh, and a 3D mesh with a physical volume. The potential is
Python code. Stops when lambda changes by less than 1e-9 of itself. Reading the mesh and compiling the
forms are left out of "seconds".
"""

import json
import sys
import time
from typing import Any

import gmsh
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.io import gmshio
from mpi4py import MPI
from petsc4py import PETSc

WORLD = MPI.COMM_WORLD


def read(path: str) -> Any:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    if WORLD.rank == 0:
        gmsh.merge(path)
    return gmshio.model_to_mesh(gmsh.model, WORLD, 0, gdim=3)[0]


def linear_solver() -> Any:
    ksp = PETSc.KSP().create(WORLD)
    ksp.setType("cg")
    ksp.getPC().setType("hypre")
    PETSc.Options()["pc_hypre_boomeramg_strong_threshold"] = 0.7
    ksp.setFromOptions()
    ksp.setTolerances(rtol=1e-2)
    return ksp


def solve(domain: Any, degree: int, beta: float, formula: str) -> dict[str, float]:
    space = fem.FunctionSpace(domain, ("Lagrange", degree))
    u, w, v = fem.Function(space), ufl.TrialFunction(space), ufl.TestFunction(space)
    x, y, z = ufl.SpatialCoordinate(domain)
    potential = eval(formula.replace("^", "**"), vars(ufl) | {"x": x, "y": y, "z": z})
    dx = ufl.dx(metadata={"quadrature_degree": 4 * degree})
    linear_form = fem.form((0.5 * ufl.dot(ufl.grad(w), ufl.grad(v)) + potential * w * v) * dx)
    density_form, mass_form = fem.form(beta * u * u * w * v * dx), fem.form(w * v * dx)

    start = time.perf_counter()
    domain.topology.create_connectivity(2, 3)
    wall = fem.locate_dofs_topological(space, 2, mesh.exterior_facet_indices(domain.topology))
    conditions = [fem.dirichletbc(0.0, wall, space)]
    linear, mass, operator = (fem.petsc.assemble_matrix(f, conditions) for f in (linear_form, mass_form, density_form))
    for matrix in (linear, mass, operator):
        matrix.assemble()
    ksp = linear_solver()

    state = u.vector
    state.set(1.0)
    fem.set_bc(state, conditions)
    residual, step = state.duplicate(), state.duplicate()
    previous = np.inf
    for iteration in range(2000):
        state.scale(1 / np.sqrt(state.dot(mass * state)))
        u.x.scatter_forward()
        operator.zeroEntries()
        fem.petsc.assemble_matrix(operator, density_form, conditions)
        operator.assemble()
        interaction = state.dot(operator * state)
        operator.axpy(1.0, linear)
        operator.mult(state, residual)
        eigenvalue = state.dot(residual)
        if abs(eigenvalue - previous) < 1e-9 * eigenvalue:
            break
        previous = eigenvalue
        residual.axpy(-eigenvalue, mass * state)
        ksp.setOperators(operator)
        ksp.getPC().setReusePreconditioner(iteration > 1)
        ksp.solve(residual, step)
        state.axpy(-1.0, step)

    return {
        "energy": eigenvalue - interaction / 2,
        "lambda": eigenvalue,
        "iterations": iteration,
        "dofs": state.size,
        "seconds": round(time.perf_counter() - start, 3),
    }


if __name__ == "__main__":
    summary = solve(read(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), sys.argv[4])
    if WORLD.rank == 0:
        print(json.dumps(summary))
