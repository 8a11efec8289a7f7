"""Stress-driven hydrogen diffusion with traps, discretised on the vertices.

The unknown is the activity w = C_L exp(−ψ), with the potential ψ = V_H σH/RT. The flux is then
−D_L exp(ψ) ∇w: the matrix is symmetric, equilibrium is exact, and σH needs no gradient. Storage is
lumped and time steps are backward Euler. Concentrations are in atoms/m³.
"""

import dataclasses
import math
from typing import Any, Protocol

import numpy as np
import ufl
from petsc4py import PETSc

from hydrocz.case import Case
from hydrocz.constants import GAS_CONSTANT
from hydrocz.fem import weak_form
from hydrocz.fem.bilinear import GAUSS_POINTS, conductances
from hydrocz.fem.compiler import compile_expression
from hydrocz.fem.domain import Domain
from hydrocz.fem.layout import summed
from hydrocz.laws import FiniteRateSurface
from hydrocz.laws.trapping import Traps, fill_traps
from hydrocz.schema.activated import value_at


@dataclasses.dataclass(frozen=True)
class HydrogenState:
    """The hydrogen at the vertices at one time."""

    lattice: np.ndarray
    trapped: np.ndarray
    density: np.ndarray
    potential: np.ndarray
    # Atoms per metre of thickness that have entered through the surface so far.
    influx: float = 0.0

    @property
    def total(self) -> np.ndarray:
        """C_L + ΣC_T."""
        return self.lattice + self.trapped.sum(axis=1)


def traps_of(case: Case, temperature: float | None = None) -> Traps:
    """The constants of a case's traps, at its own temperature or at another in K."""
    assert case.hydrogen is not None
    traps, temperature = case.hydrogen.traps.values(), temperature or case.temperature
    return Traps(
        float(case.hydrogen.lattice_sites),
        np.array([trap.equilibrium_constant(temperature) for trap in traps]),
        np.array([value_at(trap.release_rate or math.inf, temperature) for trap in traps]),
    )


def uniform_hydrogen(case: Case, vertices: int) -> HydrogenState:
    """Uniform lattice hydrogen in the unloaded body, with every trap in equilibrium."""
    assert case.hydrogen is not None
    zero = np.zeros(vertices)
    lattice = zero + case.initial_concentration
    density = zero[:, None] + [
        trap.initial_density(case.material) for trap in case.hydrogen.traps.values()
    ]
    settled = traps_of(case)._replace(release_rates=np.full(density.shape[1], math.inf))
    return HydrogenState(
        lattice, fill_traps(settled, lattice, density, density, 0.0)[0], density, zero
    )


class Medium(Protocol):
    """What a step of transport needs of a cracked body or a slab. `Transport` describes each."""

    domain: Any
    traps: Traps
    trap_creation: bool
    reference: float
    area_scale: float
    areas: np.ndarray
    conductance: Any
    finite_rate: bool

    def surface_activity(self, potential: np.ndarray) -> np.ndarray: ...
    def inflow(self, lattice: np.ndarray, potential: np.ndarray) -> np.ndarray: ...
    def assemble(self, potential: np.ndarray) -> None: ...
    def make_monotone(self, vertices: np.ndarray) -> bool: ...


class Transport:
    """The conductance matrix of a body, and the condition on its exposed faces.

    Areas and conductances are divided by `area_scale`, so that PETSc sees numbers near 1.
    """

    def __init__(self, domain: Domain, case: Case, inverse_metric: Any = None) -> None:
        assert case.hydrogen is not None
        self.domain, self._case, self.traps = domain, case, traps_of(case)
        self.trap_creation = case.hydrogen.trap_creation
        self.potential_per_stress = case.hydrogen.partial_molar_volume / (
            GAS_CONSTANT * case.temperature
        )
        self.surface = case.surface_concentration
        self._condition = case.hydrogen.surface
        self.finite_rate = isinstance(self._condition, FiniteRateSurface)
        self.reference = max(case.initial_concentration, self.surface or 0.0)
        self.area_scale = domain.outline.element_size**2
        self.areas = domain.vertex_areas / self.area_scale
        self.exposed = self._faces = np.isin(domain.vertex_ids, domain.points_on("exposed"))
        self._lengths = self._face_lengths = self._lengths_of("exposed")
        self._ligament_lengths = self._lengths_of("ligament")

        # The flux of each shape function, at unit D_L and ψ = 0, changes with the body's shape.
        self._fluxes = None
        if inverse_metric is not None:
            flux = weak_form.flux(1, ufl.TrialFunction(domain.vertex_space), 0, inverse_metric)
            self._fluxes = compile_expression(domain.comm, -flux, GAUSS_POINTS)
        diffusivity = case.hydrogen.lattice_diffusivity / self.area_scale
        self._weights = diffusivity * domain.weights[domain.cell_points]
        self._vertices = domain.vertex_space.dofmap.list.astype(np.uint32)
        self._matrices = np.empty((len(self._vertices), 4, 4))
        index_map = domain.vertex_space.dofmap.index_map
        names = index_map.local_to_global(self._vertices.ravel().astype(np.int32)).reshape(-1, 4)
        self.conductance = PETSc.Mat().create(domain.comm)
        self.conductance.setSizes([(index_map.size_local, index_map.size_global)] * 2)
        self.conductance.setType("aij")
        rows, columns = np.repeat(names, 4, axis=1), np.tile(names, 4)
        self.conductance.setPreallocationCOO(
            *(i.astype(PETSc.IntType).ravel() for i in (rows, columns))
        )

    def initial(self) -> HydrogenState:
        """The hydrogen before the load."""
        return uniform_hydrogen(self._case, len(self.areas))

    def _lengths_of(self, role: str) -> np.ndarray:
        """Each vertex's share of the undeformed edges of a role, over `area_scale`."""
        points, edges = self.domain.outline.points, self.domain.outline.edges[role]
        halves = np.linalg.norm(points[edges[:, 1]] - points[edges[:, 0]], axis=1) / 2
        shares = np.bincount(edges.ravel(), np.repeat(halves, 2), minlength=len(points))
        return self.domain.at_outline(shares) / self.area_scale

    def potential(self, hydrostatic_stress: np.ndarray) -> np.ndarray:
        """ψ under a hydrostatic stress in Pa."""
        cap = self._case.cohesive.potential_cap if self._case.cohesive else math.inf
        return np.minimum(self.potential_per_stress * hydrostatic_stress, cap)

    def inventory(self, concentration: np.ndarray) -> float:
        """The integral of a concentration, in atoms per metre of thickness."""
        owned = self.domain.vertices.owned
        local = self.domain.vertex_areas[:owned] @ concentration[:owned]
        return float(summed(self.domain.comm, local)[0])

    def expose(self, opened: np.ndarray) -> None:
        """Let the surface condition act on the initial faces, and on these vertices."""
        self.exposed = self._faces | opened
        self._lengths = self._face_lengths + opened * self._ligament_lengths

    def surface_activity(self, potential: np.ndarray) -> np.ndarray:
        """The activity that the surface condition holds at each vertex; NaN where it is free."""
        activity, there = np.full(len(potential), np.nan), potential[self.exposed]
        held = self._condition.held_concentration(self._case.temperature, there)
        if held is not None and not self.finite_rate:
            activity[self.exposed] = held * np.exp(-there)
        return activity

    def inflow(self, lattice: np.ndarray, potential: np.ndarray) -> np.ndarray:
        """If `finite_rate`: what enters each owned vertex in a second, and its slope against C_L.

        Both are integrated over the vertex's share of the faces, and divided by `area_scale`.
        """
        assert isinstance(self._condition, FiniteRateSurface)
        at, rates = np.flatnonzero(self.exposed[: len(lattice)]), np.zeros((2, len(lattice)))
        state = np.maximum(lattice[at], 0.0), self._case.temperature, potential[at]
        rates[0, at], rates[1, at] = self._condition.influx(*state)
        return rates * self._lengths[: len(lattice)]

    def assemble(self, potential: np.ndarray) -> None:
        """Make `conductance` that of a potential."""
        slopes = self.domain.slopes
        fluxes = slopes if self._fluxes is None else self.domain.tabulate(self._fluxes)
        conductances(slopes, fluxes, self._weights, self._vertices, potential, self._matrices)
        self.conductance.setValuesCOO(self._matrices.ravel())

    def make_monotone(self, vertices: np.ndarray) -> bool:
        """Cut the links that carry hydrogen uphill to or from some owned vertices.

        Stretched and skewed cells have such links, and beside a steep front they can drive C_L
        below zero. Cutting them conserves hydrogen but costs accuracy, so it is done only there.
        Return whether any rank named a vertex.
        """
        if not summed(self.domain.comm, float(vertices.any()))[0]:
            return False
        # PETSc marks the links, since a vertex's neighbour may be another rank's.
        marks, spared = self.conductance.copy(), self.conductance.createVecRight()
        spared.array[:] = ~vertices
        marks.diagonalScale(spared, spared)
        named = marks.getValuesCSR()[2] == 0
        marks.destroy()
        spared.destroy()
        pointers, columns, values = self.conductance.getValuesCSR()
        rows = np.repeat(np.arange(len(vertices)), np.diff(pointers))
        diagonal = columns == rows + self.conductance.getOwnershipRange()[0]
        cut = ~diagonal & (values > 0) & named
        values[diagonal] += np.bincount(rows[cut], values[cut], minlength=len(vertices))
        values[cut] = 0.0
        self.conductance.setValuesCSR(pointers, columns, values)
        self.conductance.assemble()
        return True
