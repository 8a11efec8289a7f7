"""The elastic-plastic body: its displacement and its fields at the Gauss points."""

import math

import numpy as np
from dolfinx import fem

from hydrocz.fem.bilinear import gauss_gradient
from hydrocz.fem.domain import Domain
from hydrocz.fem.kinematics import FiniteStrain, SmallStrain
from hydrocz.fem.state import State
from hydrocz.laws import HardeningCurve, plasticity
from hydrocz.laws.plasticity import INTERNAL, INTERNAL_SIZE

_NO_TANGENT = np.empty((0, 4, 4))
_MEAN = np.array([1, 1, 1, 0]) / 3


class Bulk:
    """`update` makes a trial state from the displacement `u`; only a commit of `state` keeps it."""

    def __init__(self, domain: Domain, material: HardeningCurve, state: State) -> None:
        self.domain, self.material, self.solid = domain, material, plasticity.solid_of(material)

        def at_points(name: str, *shape: int) -> fem.Function:
            return fem.Function(domain.quadrature_space(shape), name=name)

        self.u = fem.Function(domain.displacement_space, name="displacement")
        self.stress, tangent = at_points("stress", 4), at_points("tangent", 4, 4)
        self.reshapes = material.kinematics == "finite"
        self.kinematics = (FiniteStrain if self.reshapes else SmallStrain)(
            domain, self.u, self.stress
        )
        self.stiffness = self.kinematics.stiffness(tangent)
        self._stress = self.stress.x.array.reshape(-1, 4)
        self._tangent = tangent.x.array.reshape(-1, 4, 4)
        self._ssd_density = at_points("ssd_density")
        self._gnd_density = fem.Function(self._ssd_density.function_space, name="gnd_density")

        internal = at_points("internal", INTERNAL_SIZE).x.array.reshape(-1, INTERNAL_SIZE)
        self.displacement = state.declare("nodes/displacement", self.u.x.array.reshape(-1, 2))
        self.strain = state.declare("points/strain", np.zeros_like(self._stress))
        self.internal = state.declare("points/internal", internal, INTERNAL)
        self._trial_gradient: np.ndarray | None = None
        state.after_commit.append(self._harden)
        state.after_rollback.append(self._forget_trial)
        self._harden()

    def update(self, *, tangent: bool = False) -> None:
        """Integrate the material law from the committed state to the current displacement."""
        strain, internal = self.strain, self.internal
        strain.trial[:], self._trial_gradient = self.kinematics.strain(), None
        plasticity.update_stress(
            self.solid, strain.trial, strain.committed, internal.committed, self.gradient,
            self._flow, self._stress, internal.trial, self._tangent if tangent else _NO_TANGENT,
        )  # fmt: skip

    def trial_gradient(self) -> np.ndarray:
        """ηp of the trial plastic strain, in 1/m."""
        if self._trial_gradient is None:
            cells = self.domain.slopes, self.domain.cell_points
            components = gauss_gradient(*cells, self.internal.new.plastic_strain)
            self._trial_gradient = plasticity.effective_gradient(components)
        return self._trial_gradient

    def hydrostatic_stress(self) -> np.ndarray:
        """σH of the trial state at the vertices, in Pa."""
        return self.domain.recovery.at_vertices(self.kinematics.true_stress() @ _MEAN)

    @property
    def ssd_density(self) -> fem.Function:
        """ρS of the trial state, in 1/m²."""
        strain = self.internal.new.equivalent_strain
        self._ssd_density.x.array[:] = self.material.ssd_density(strain)
        return self._ssd_density

    @property
    def gnd_density(self) -> fem.Function:
        """ρG of the trial state, in 1/m²."""
        self._gnd_density.x.array[:] = self.material.gnd_density(self.trial_gradient())
        return self._gnd_density

    def dislocations_at_vertices(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """εp, ρS and ρG of the trial state. ρS goes by εp, so that it cannot undershoot."""
        strain, gnd = (
            self.domain.recovery.at_vertices(values, magnitude=True)
            for values in (self.internal.new.equivalent_strain, self.gnd_density.x.array)
        )
        return strain, self.material.ssd_density(strain), gnd

    def _forget_trial(self) -> None:
        self._trial_gradient = None
        self._harden()

    def _harden(self) -> None:
        self.kinematics.begin_step(self.strain.committed, self.internal.old.plastic_strain)
        # The gradient couples the points of a cell, so it acts one step behind.
        self.gradient = self.trial_gradient()
        if math.isinf(self.solid.yield_stress):
            self._flow = np.full(len(self.gradient), math.inf)
        else:
            strain = self.internal.old.equivalent_strain.copy()
            self._flow = plasticity.flow_stress(self.solid, strain, self.gradient)
