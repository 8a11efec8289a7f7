"""The cohesive interface on the ligament, and contact between the crack's faces."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh

from hydrocz.case import Case
from hydrocz.case.case_values import conditions
from hydrocz.fem import weak_form
from hydrocz.fem.compiler import divide_rows, local_matrix
from hydrocz.fem.domain import Domain
from hydrocz.fem.layout import Layout
from hydrocz.fem.state import State
from hydrocz.laws import CohesiveLaw, CohesivePoints, DegradationPoints
from hydrocz.laws.cohesive.base import respond

# Lobatto points lie on the nodes, which keeps a stiff interface free of oscillations.
_RULE = {"quadrature_rule": "GLL", "quadrature_degree": 3}


@dataclasses.dataclass(frozen=True)
class InterfaceStep:
    """What the interface is under in a step. All but `viscosity` is as in `CohesivePoints`.

    `viscosity` drags on the opening, in the law's strengths over its opening scale.
    """

    strength_ratio: np.ndarray
    concentration: np.ndarray
    duration: float = 0.0
    k_min: float = 0.0
    k_max: float = 0.0
    rising: bool = False
    viscosity: float = 0.0


class Failures(NamedTuple):
    """The `points` that some damage broke, and the share of it that each had to `spare`.

    `growth` is that damage summed along this rank's ligament, in m.
    """

    points: np.ndarray
    spare: np.ndarray
    growth: float


class Interface:
    """Quadrature points on the ligament (`bonded`) and on the faces of the initial crack.

    The faces are points that start out failed. `update` makes a trial state from the
    displacement; only a commit of `state` keeps it. Tractions are per unit of undeformed area.
    """

    def __init__(self, domain: Domain, case: Case, u: fem.Function, state: State) -> None:
        self._u, self.law, self._conditions = u.x.array, case.cohesive, conditions(case)
        chosen = domain.has_role("ligament", "crack_faces")
        facets = domain.boundary[chosen]
        submesh, self.entity_map, _, _ = mesh.create_submesh(domain.mesh, 1, facets)
        element = basix.ufl.quadrature_element("interval", scheme="GLL", degree=3)
        space = fem.functionspace(submesh, element)
        self.ds = ds = domain.ds(facets, _RULE)
        test = ufl.TestFunction(space)

        du, v = ufl.TrialFunction(u.function_space), ufl.TestFunction(u.function_space)
        tangent = fem.Function(space, name="cohesive_tangent")
        self.stiffness = weak_form.cohesive_work(tangent * weak_form.opening(du), v, ds)
        self._tangent = tangent.x.array
        self.traction = fem.Function(space, name="traction")

        maps = [self.entity_map]
        lift = local_matrix(domain.comm, weak_form.cohesive_work(test, du, ds), maps)
        self.weights = np.asarray(lift.sum(axis=1)).ravel()
        on_vertices = ufl.TrialFunction(domain.vertex_space) * test * ds
        self.trace = divide_rows(local_matrix(domain.comm, on_vertices, maps), self.weights)

        # Each point reads one node. Naming it by that node and its facet's middle node undoes
        # the facet's orientation, which depends on the partition.
        rows, columns = (divide_rows(lift, self.weights) > 0.5).nonzero()
        self._unknowns = columns[np.argsort(rows)].astype(np.intp)
        self.nodes = self._unknowns // 2
        ids = domain.node_ids[self.nodes]
        cells = np.arange(len(facets), dtype=np.int32)
        parents = self.entity_map.sub_topology_to_topology(cells, False)
        facet = np.empty(len(ids), dtype=np.int64)
        facet[space.dofmap.list] = np.searchsorted(domain.boundary, parents)[:, None]
        facet_ids, ends = domain.boundary_ids[facet], domain.boundary_coordinates[facet]
        self.layout = Layout(domain.comm, facet_ids[:, 2] * domain.point_count + ids, len(ids))
        self.x, self._height = domain.coordinates[self.nodes].T
        self.is_vertex = ids != facet_ids[:, 2]
        self._middle = np.empty(len(ids), dtype=np.int64)
        own_points = space.dofmap.list
        self._middle[own_points] = own_points[~self.is_vertex[own_points]][:, None]
        self.bonded = domain.has_role("ligament")[facet]

        if self.law:
            self.scales = self.law.scales(self._conditions)
            self._contact: np.ndarray | float = self.scales.contact
        else:
            # Without a cohesive law, the penalty is ten times the stiffness of the cell behind it.
            sizes = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
            self._contact = np.where(self.bonded, 0.0, 10 * case.material.youngs_modulus / sizes)

        variables = (self.law or CohesiveLaw).variables()
        self.cohesive = state.declare_variables("interface/state", variables, len(ids))
        self.cohesive.new.damage = ~self.bonded
        self.cohesive.set(self.cohesive.trial)
        self._degradation = self.law.degradation_law if self.law else None
        self.degradation = state.declare_variables(
            "interface/degradation", self._degradation.state if self._degradation else {}, len(ids)
        )
        state.after_commit.append(self._keep_opening)
        state.after_rollback.append(self._keep_opening)
        self._keep_opening()

    @property
    def intact(self) -> np.ndarray:
        """Which points have not failed."""
        return self.cohesive.old.damage < 1

    def open_vertices(self, damage: np.ndarray) -> np.ndarray:
        """Which points are vertices of the ligament that the surroundings reach, at this damage."""
        lead = self.law.surface_lead if self.law else 0.0
        just_behind = damage + 2 * lead * np.maximum(damage - damage[self._middle], 0.0)
        return self.bonded & self.is_vertex & (just_behind >= 1)

    def _current_opening(self) -> np.ndarray:
        return 2 * (self._u[self._unknowns] + self._height)

    def _keep_opening(self) -> None:
        self.opening = self._current_opening()

    def strength_ratio(self, concentration: np.ndarray, duration: float) -> np.ndarray:
        """What the degradation law leaves of the strength, at its driver's concentration."""
        ratio = np.ones_like(concentration)
        if self._degradation:
            own, concentration = self.degradation, np.maximum(concentration, 0.0)
            own.trial[:] = own.committed
            points = DegradationPoints(concentration, self._conditions, own.old, own.new, duration)
            ratio[:] = self._degradation.remaining_strength(points)
        return ratio

    def update(self, step: InterfaceStep) -> None:
        """Integrate the law from the committed state to the current displacement."""
        opening = self._current_opening()
        self._points = CohesivePoints(
            opening, self.opening, self.cohesive.old, self.cohesive.new, self._conditions,
            step.concentration, step.strength_ratio, step.duration, step.k_min, step.k_max,
            step.rising,
        )  # fmt: skip
        traction, tangent = respond(self.law, self._points, self._contact)
        if step.viscosity:
            drag = step.viscosity * self.scales.strength / self.scales.opening * self.intact
            traction, tangent = traction + drag * (opening - self.opening), tangent + drag
        self.traction.x.array[:], self._tangent[:] = traction, tangent

    def force(
        self, traction: np.ndarray | None = None, *, onto: np.ndarray | None = None
    ) -> np.ndarray:
        """This rank's share of the cohesive work's vector in N/m, for its own or this traction.

        It is added `onto` a vector in place, if one is given.
        """
        traction = self.traction.x.array if traction is None else traction
        force = np.zeros(len(self._u)) if onto is None else onto
        np.add.at(force, self._unknowns, self.weights * traction)
        return force

    def softening(self) -> np.ndarray:
        """How far the trial state takes each intact point on its way to failure."""
        return self.law.softening(self._points)[self.intact] if self.law else np.zeros(0)

    def slip(self) -> np.ndarray:
        """How far the trial state moves each intact point, over the law's opening scale."""
        return np.abs(self._points.opening - self.opening)[self.intact] / self.scales.opening

    def end_step(self) -> Failures:
        """Complete the trial state of a step that has converged."""
        return self._damage(self.law.after_step if self.law else None)

    def reverse(self) -> Failures:
        """Tell the law that the load turns after the step just committed, and keep what it does."""
        self._points = dataclasses.replace(self._points, previous_opening=self.opening, duration=0)
        failures = self._damage(self.law.at_reversal if self.law else None)
        self.cohesive.set(self.cohesive.trial)
        return failures

    def _damage(self, act: Callable[[CohesivePoints], None] | None) -> Failures:
        if act:
            act(self._points)
        before, after = self.cohesive.old.damage, self.cohesive.new.damage
        gain = np.maximum(after - before, 0.0) * (before < 1)
        broken = (before < 1) & (after >= 1)
        spare = (after[broken] - 1) / gain[broken]
        np.minimum(np.maximum(after, before), 1.0, out=after)
        return Failures(broken, spare, float(gain @ self.weights))
