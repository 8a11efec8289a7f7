"""The coupled problem in UFL, in the symbols of docs/model.md: two equations, then their terms.

The solvers build their matrices from these terms. For speed, the transient one evaluates the two
residuals from tabulated operators, and tests/fem/test_weak_form.py holds those to the forms here.

Stresses and strains are Mandel vectors. Everything is in SI, for the upper half of the body, and
concentrations are in atoms/m³.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import ufl

type Field = Any  # a UFL expression, or a number


class Trap(NamedTuple):
    """N_T, K_T, C_T at the start of the step, and λ in 1/s, which is None in equilibrium."""

    density: Field
    constant: Field
    before: Field
    release_rate: Field | None


def equilibrium(
    *,
    stress: Field,
    virtual_strain: Field,
    traction: Field,
    pull: Field,
    v: Field,
    dx: ufl.Measure,
    interface: ufl.Measure,
    loaded: ufl.Measure,
) -> ufl.Form:
    """div σ = 0, with the traction T on the interface and a `pull` (Pa) on the loaded edges.

    The laws give σ and T at the quadrature points.
    """
    return (
        internal_work(stress, virtual_strain, dx)
        + cohesive_work(traction, v, interface)
        - external_work(pull, v, loaded)
    )


def hydrogen_balance(
    *,
    activity: Field,
    potential: Field,
    lattice_before: Field,
    traps: Sequence[Trap],
    diffusivity: Field,
    lattice_sites: Field,
    duration: Field,
    q: Field,
    dx: ufl.Measure,
    lumped: Field,
    inverse_metric: Field | None = None,
) -> ufl.Form:
    """∂(C_L + Σ C_T)/∂t + div J = 0, over a backward-Euler step of `duration` s.

    Storage is integrated at the vertices, each with its weight in `lumped`.
    """
    lattice = lattice_concentration(activity, potential)
    gain = lattice - lattice_before
    for density, constant, before, release_rate in traps:
        site = lattice / lattice_sites, density, constant
        if release_rate is None:
            gain += equilibrium_trap(*site) - before
        else:
            gain += kinetic_trap(*site, before, release_rate * duration) - before
    at_vertices = dx(metadata={"quadrature_rule": "GLL", "quadrature_degree": 1})
    storage = gain / duration * q * lumped * at_vertices
    return storage + outflow(flux(diffusivity, activity, potential, inverse_metric), q, dx)


def mandel(tensor: Field) -> Field:
    """A plane tensor as (xx, yy, zz, √2 xy), so that a double contraction is a dot product."""
    return ufl.as_vector([tensor[0, 0], tensor[1, 1], 0, math.sqrt(2) * tensor[0, 1]])


def plane_tensor(vector: Field) -> Field:
    """The part of a Mandel vector that lies in the plane."""
    shear = vector[3] / math.sqrt(2)
    return ufl.as_matrix([[vector[0], shear], [shear, vector[1]]])


def rotation(deformation: Field) -> Field:
    """The R of F = R U."""
    cosine, sine = ufl.tr(deformation), deformation[1, 0] - deformation[0, 1]
    return ufl.as_matrix([[cosine, -sine], [sine, cosine]]) / ufl.sqrt(cosine**2 + sine**2)


def exponential(tensor: Field) -> Field:
    """exp of a symmetric plane tensor."""
    mean = ufl.tr(tensor) / 2
    deviator = tensor - mean * ufl.Identity(2)
    r = ufl.sqrt(ufl.max_value(deviator[0, 0] ** 2 + deviator[0, 1] ** 2, 1e-100))
    return ufl.exp(mean) * (ufl.cosh(r) * ufl.Identity(2) + ufl.sinh(r) / r * deviator)


def small_strain(u: Field) -> Field:
    """ε = sym ∇u."""
    return mandel(ufl.sym(ufl.grad(u)))


def logarithmic_strain(gradient: Field) -> Field:
    """½ ln C from the displacement gradient, in a form that is smooth where C is isotropic."""
    identity = ufl.Identity(2)
    stretch = gradient + gradient.T + gradient.T * gradient
    mean = 1 + ufl.tr(stretch) / 2
    deviator = (stretch - ufl.tr(stretch) / 2 * identity) / mean
    square = deviator[0, 0] ** 2 + deviator[0, 1] ** 2
    # artanh(r)/r, where mean (1 ± r) are the eigenvalues of C.
    r = ufl.sqrt(ufl.max_value(square, 1e-4))
    series = 1 + square * (1 / 3 + square * (1 / 5 + square / 7))
    factor = ufl.conditional(square > 1e-4, ufl.ln((1 + r) / (1 - r)) / (2 * r), series)
    return mandel((ufl.ln(ufl.det(identity + gradient)) * identity + factor * deviator) / 2)


def internal_work(stress: Field, virtual_strain: Field, dx: ufl.Measure) -> ufl.Form:
    """∫ σ : δε dx."""
    return ufl.inner(stress, virtual_strain) * dx


def opening(u: Field) -> Field:
    """Δ, the distance that a displacement puts between the two faces."""
    return 2 * u[1]


def cohesive_work(traction: Field, v: Field, ds: ufl.Measure) -> ufl.Form:
    """½ ∫ T δΔ ds: this half's share of the work on the interface."""
    return traction * opening(v) / 2 * ds


def external_work(pull: Field, v: Field, ds: ufl.Measure) -> ufl.Form:
    """∫ t · v ds, for a traction t across the crack's plane."""
    return pull * v[1] * ds


def pressure_work(pressure: Field, normal: Field, v: Field, ds: ufl.Measure) -> ufl.Form:
    """∫ t · v ds, for the traction t = −p n of a pressure."""
    return -pressure * ufl.dot(normal, v) * ds


def lattice_concentration(activity: Field, potential: Field) -> Field:
    """C_L = w exp(ψ), where the activity w is the unknown and ψ = V_H σH/RT."""
    return activity * ufl.exp(potential)


def equilibrium_trap(lattice_occupancy: Field, density: Field, constant: Field) -> Field:
    """C_T = N_T θT, where θT/(1 − θT) = K_T θL/(1 − θL) (Oriani)."""
    return density * constant * lattice_occupancy / (1 + (constant - 1) * lattice_occupancy)


def equilibrium_trap_secant(first: Field, last: Field, density: Field, constant: Field) -> Field:
    """ΔC_T/ΔθL of `equilibrium_trap` between two lattice occupancies, which may be equal."""
    return density * constant / ((1 + (constant - 1) * first) * (1 + (constant - 1) * last))


def kinetic_trap(
    lattice_occupancy: Field, density: Field, constant: Field, before: Field, releases: Field
) -> Field:
    """C_T after a backward-Euler step of ∂C_T/∂t = λ [K_T θL (N_T − C_T) − (1 − θL) C_T].

    `releases` is λ Δt (McNabb and Foster).
    """
    captured = releases * constant * lattice_occupancy * density
    blocked = releases * (1 + (constant - 1) * lattice_occupancy)
    return (ufl.min_value(before, density) + captured) / (1 + blocked)


def flux(
    diffusivity: Field, activity: Field, potential: Field, inverse_metric: Field | None = None
) -> Field:
    """J = −D_L ∇C_L + D_L C_L ∇ψ, which is −D_L exp(ψ) ∇w.

    In finite strain, `inverse_metric` takes the gradient in the deformed body.
    """
    gradient = ufl.grad(activity)
    if inverse_metric is not None:
        gradient = inverse_metric * gradient
    return -diffusivity * ufl.exp(potential) * gradient


def outflow(hydrogen_flux: Field, q: Field, dx: ufl.Measure) -> ufl.Form:
    """∫ q div J dx, by parts. A boundary is insulated unless its activity is held."""
    return -ufl.inner(hydrogen_flux, ufl.grad(q)) * dx
