"""Strain from displacement, and internal force from stress, in small and in finite strain.

Strains and stresses are Mandel vectors at the Gauss points.
"""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from hydrocz.fem.bilinear import GAUSS_POINTS
from hydrocz.fem.compiler import compile_expression, compile_form
from hydrocz.fem.domain import Domain
from hydrocz.fem.strain_operator import StrainOperator
from hydrocz.fem.weak_form import (
    exponential,
    internal_work,
    logarithmic_strain,
    mandel,
    plane_tensor,
    rotation,
    small_strain,
)

_IN_PLANE, _NORMAL = np.array([1, 1, 0, 1]), np.array([1, 1, 1, 0])
# Flow keeps the volume at the Gauss points. A cell is folding if that is this far off by a corner.
_VOLUME_CHANGE = 0.5
_NEAR_CORNERS = np.array([[x, y] for x in (0.02, 0.98) for y in (0.02, 0.98)])


class SmallStrain:
    """Linear kinematics. Its operator is tabulated once, which is quicker than the form."""

    def __init__(self, domain: Domain, u: fem.Function, stress: fem.Function) -> None:
        self._u, self._stress = u.x.array, stress.x.array
        self._dx = domain.dx
        self._du, self._v = ufl.TrialFunction(u.function_space), ufl.TestFunction(u.function_space)
        self._operator = StrainOperator(domain)
        self.virtual_strain = small_strain(self._v)
        self.inverse_metric: Any = None
        self.distorted = np.zeros(0, dtype=np.intp)

    def begin_step(self, strain: np.ndarray, plastic_strain: np.ndarray) -> None:
        """Nothing here depends on the committed state."""

    def strain(self) -> np.ndarray:
        """The strain of the current displacement."""
        return self._operator.strain(self._u)

    def internal_force(self) -> np.ndarray:
        """This rank's share of ∫ σ : ε(v) dx, in N/m."""
        return self._operator.force(self._stress)

    def stiffness(self, tangent: fem.Function) -> ufl.Form:
        """The derivative of the internal force."""
        return internal_work(tangent * small_strain(self._du), self.virtual_strain, self._dx)

    def true_stress(self) -> np.ndarray:
        """The Cauchy stress."""
        return self._stress.reshape(-1, 4)


class FiniteStrain:
    """F = Fe Fp, with Hencky's elastic strain (Weber and Anand 1990; Simo 1992).

    Tensors are kept in axes that turn with the metal, by the R of F = R U. There the small-strain
    law acts on ½ ln(Fe Feᵀ) plus the plastic strain so far, and returns the Kirchhoff stress.
    """

    def __init__(self, domain: Domain, u: fem.Function, stress: fem.Function) -> None:
        self._domain, self._u, self._stress = domain, u, stress
        self._du, self._v = ufl.TrialFunction(u.function_space), ufl.TestFunction(u.function_space)
        self._elastic = fem.Function(stress.function_space, name="elastic_strain")
        self._unflow = fem.Function(stress.function_space, name="inverse_plastic_deformation")
        self._plastic = np.zeros((len(domain.weights), 4))

        gradient = ufl.variable(ufl.grad(u))
        deformation = ufl.Identity(2) + gradient
        turn, inverse = rotation(deformation), ufl.inv(deformation)
        stretch = turn.T * deformation
        unflow = ufl.as_matrix([[self._unflow[2 * i + j] for j in range(2)] for i in range(2)])
        strain = logarithmic_strain((stretch * unflow).T - ufl.Identity(2))
        kirchhoff = turn * plane_tensor(stress) * turn.T
        nominal = kirchhoff * inverse.T
        self._strain_slope = ufl.diff(strain, gradient)
        self.virtual_strain = mandel(ufl.sym(turn.T * ufl.grad(self._v) * inverse * turn))
        self._geometric = ufl.diff(nominal, gradient)
        cauchy = (mandel(kirchhoff) + ufl.as_vector([0, 0, stress[2], 0])) / ufl.det(deformation)
        unflowed = ufl.inv(stretch) * exponential(plane_tensor(self._elastic))
        self._strain, self._cauchy, self._unflowed = (
            compile_expression(domain.comm, expression, GAUSS_POINTS)
            for expression in (strain, cauchy, unflowed)
        )
        self._volume = compile_expression(domain.comm, ufl.det(deformation), _NEAR_CORNERS)
        self._force = compile_form(domain.comm, ufl.inner(nominal, ufl.grad(self._v)) * domain.dx)
        self._points = domain.cell_points
        self._order = np.argsort(self._points.ravel())
        # The cells that are folding in the committed state.
        self.distorted = np.zeros(0, dtype=np.intp)
        # Pulls a gradient in the deformed body back to the reference one.
        self.inverse_metric = ufl.inv(deformation.T * deformation)

    def begin_step(self, strain: np.ndarray, plastic_strain: np.ndarray) -> None:
        """Take up the committed state. Fp follows from it, so checkpoints and jumps need none."""
        self._elastic.x.array[:] = (strain - plastic_strain).ravel()
        self._unflow.x.array[:] = self._evaluate(self._unflowed).ravel()
        self._plastic = plastic_strain * _IN_PLANE
        volumes = self._domain.tabulate(self._volume).reshape(-1, 4)
        self.distorted = np.flatnonzero(np.abs(volumes - 1).max(axis=1) > _VOLUME_CHANGE)

    def _evaluate(self, expression: fem.Expression) -> np.ndarray:
        return self._domain.tabulate(expression).reshape(-1, 4)[self._order]

    def strain(self) -> np.ndarray:
        """The strain of the current displacement; NaN in a cell turned inside out."""
        return self._evaluate(self._strain) + self._plastic

    def internal_force(self) -> np.ndarray:
        """This rank's share of ∫ P : ∇v dX, in N/m."""
        force = np.zeros_like(self._u.x.array)
        fem.assemble_vector(force, self._force)
        return force

    def stiffness(self, tangent: fem.Function) -> ufl.Form:
        """The derivative of the internal force: a material and a geometric part."""
        i, j, k, m = ufl.indices(4)
        dx, du, dv = self._domain.dx, ufl.grad(self._du), ufl.grad(self._v)
        material = internal_work(tangent * self._strain_change(self._du), self.virtual_strain, dx)
        return material + self._geometric[i, j, k, m] * dv[i, j] * du[k, m] * dx

    def _strain_change(self, change: Any) -> Any:
        a, i, j = ufl.indices(3)
        return ufl.as_vector(self._strain_slope[a, i, j] * ufl.grad(change)[i, j], a)

    def true_stress(self) -> np.ndarray:
        """The Cauchy stress. A folding cell keeps only its mean pressure: the rest is noise."""
        stress, points = self._evaluate(self._cauchy), self._points[self.distorted]
        hydrostatic = stress[points] @ _NORMAL / 3
        stress[points] -= (hydrostatic - hydrostatic.mean(axis=1)[:, None])[..., None] * _NORMAL
        return stress
