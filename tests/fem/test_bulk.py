import math

import numpy as np
import pytest
from scipy.linalg import logm
from scipy.sparse.linalg import spsolve

from hydrocz import Case
from hydrocz.fem.bulk import Bulk
from hydrocz.fem.compiler import local_matrix
from hydrocz.fem.state import State
from hydrocz.geometry.quads import boundary_sides
from hydrocz.laws.hardening.power import PowerHardening
from hydrocz.laws.plasticity import solid_of

E, NU = 200e9, 0.3
ELASTIC = {"youngs_modulus": "200 GPa", "poissons_ratio": NU}
CMSG = ELASTIC | {"yield_stress": "500 MPa", "hardening_exponent": 5}
GRADIENT = np.array([[3.0, -1.0], [2.0, 1.5]])


def bulk_of(domain, keys, finite=False, state=None):
    material = PowerHardening.model_validate(keys | {"kinematics": "finite" if finite else "small"})
    return Bulk(domain, material, state or State())


@pytest.fixture(scope="module")
def hencky(curved):
    """An elastic body in finite strain. Its forms are slow to set up, and it keeps no history."""
    return bulk_of(curved, ELASTIC, finite=True)


def deform(bulk, gradient):
    domain = bulk.domain
    bulk.u.x.array[:] = (domain.body.points[domain.node_ids] @ gradient.T).ravel()
    bulk.update()


def hooke(strain):
    """The 3 × 3 stress of a plane strain."""
    return (
        E / (1 + NU) * (np.pad(strain, (0, 1)) + NU / (1 - 2 * NU) * np.trace(strain) * np.eye(3))
    )


def mandel(tensor):
    return np.append(np.diag(tensor), math.sqrt(2) * tensor[0, 1])


def rotation(angle):
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def inside(domain):
    return np.repeat(~np.isin(domain.node_ids, boundary_sides(domain.body.cells)), 2)


@pytest.mark.parametrize("mesh", ["skewed", "curved"])
def test_the_patch_test(mesh, request):
    domain = request.getfixturevalue(mesh)
    bulk, free = bulk_of(domain, ELASTIC), inside(domain)
    deform(bulk, 1e-3 * GRADIENT)
    exact = bulk.u.x.array.copy()
    bulk.u.x.array[free] = 0.0
    bulk.update(tangent=True)
    stiffness = local_matrix(domain.comm, bulk.stiffness)[free][:, free]
    bulk.u.x.array[free] -= spsolve(stiffness, bulk.kinematics.internal_force()[free])
    bulk.update()
    stress = hooke(1e-3 * (GRADIENT + GRADIENT.T) / 2)
    assert bulk.u.x.array == pytest.approx(exact, abs=1e-16)
    assert np.allclose(bulk.kinematics.true_stress(), mandel(stress), rtol=1e-9)
    assert bulk.hydrostatic_stress() == pytest.approx(np.trace(stress) / 3)


@pytest.mark.parametrize("finite", [False, True], ids=["small", "finite"])
def test_uniform_plastic_flow_is_in_equilibrium_and_has_no_gradient(curved, finite):
    bulk = bulk_of(curved, CMSG, finite=finite)
    deform(bulk, 0.03 * GRADIENT)
    force = np.abs(bulk.kinematics.internal_force())
    assert bulk.internal.new.equivalent_strain.min() > 0.03
    assert force[inside(curved)].max() < 1e-11 * force.max()
    assert bulk.trial_gradient().max() < 1e-8


def test_the_plastic_strain_gradient_of_bending_is_its_curvature(skewed, gauss_coordinates):
    # Gao, Huang, Nix and Hutchinson (1999): εp_xx = −εp_yy = κ y gives ηp = κ.
    state = State()
    bulk, y = bulk_of(skewed, CMSG, state=state), gauss_coordinates(skewed)[:, 1]
    bulk.internal.committed[:, :4] = np.outer(40 * y, [1, -1, 0, 0])
    state.rollback()
    assert bulk.gradient == pytest.approx(40)
    bulk.internal.committed[:, :4] = np.outer(40 * y, [1, 0, -1, 0])
    state.rollback()
    assert bulk.gradient == pytest.approx(40 * math.sqrt(6) / 2)


def test_unbending_takes_the_plastic_strain_gradient_away(squares):
    perfect = {"yield_stress": "1 kPa", "hardening_exponent": math.inf, "flow_exponent": math.inf}
    state = State()
    bulk = bulk_of(squares, ELASTIC | perfect | {"gradient_length": 0}, state=state)
    x, y = squares.body.points[squares.node_ids].T
    for curvature in 40.0, 0.0:
        bulk.u.x.array[:] = curvature * np.column_stack([x * y, -(x**2 + y**2) / 2]).ravel()
        bulk.update()
        state.commit()
        assert bulk.gradient == pytest.approx(curvature, abs=1e-3)


def test_a_trial_that_is_dropped_leaves_no_trace(curved):
    state = State()
    tried, untried = bulk_of(curved, CMSG, state=state), bulk_of(curved, CMSG)
    tried.u.x.array[:] = np.random.default_rng(0).normal(0, 1e-5, len(tried.u.x.array))
    tried.update()
    assert tried.trial_gradient().min() > 0
    state.rollback()
    assert not tried.u.x.array.any()
    for bulk in tried, untried:
        deform(bulk, 0.01 * GRADIENT)
    assert np.array_equal(tried.stress.x.array, untried.stress.x.array)


@pytest.mark.parametrize("angle", [1e-3, 0.7, math.pi])
def test_a_rigid_rotation_makes_no_stress(hencky, angle):
    deform(hencky, rotation(angle) - np.eye(2))
    assert np.abs(hencky.kinematics.true_stress()).max() < 1e-12 * E


# The strain switches from a series to logarithms between the second and the third size.
@pytest.mark.parametrize("size", [1e-5, 5.5e-3, 5.7e-3, 0.3])
def test_finite_elasticity_is_henckys(hencky, size):
    deformation = rotation(0.4) @ (np.eye(2) + size * GRADIENT)
    deform(hencky, deformation - np.eye(2))
    cauchy = hooke(logm(deformation @ deformation.T) / 2) / np.linalg.det(deformation)
    assert np.allclose(hencky.kinematics.true_stress(), mandel(cauchy), rtol=1e-8)
    assert hencky.hydrostatic_stress() == pytest.approx(np.trace(cauchy) / 3)


def test_small_displacements_give_the_force_of_small_strain(curved, hencky):
    forces = []
    for bulk in bulk_of(curved, ELASTIC), hencky:
        bulk.u.x.array[:] = np.random.default_rng(0).normal(0, 1e-11, len(bulk.u.x.array))
        bulk.update()
        forces.append(bulk.kinematics.internal_force())
    assert forces[1] == pytest.approx(forces[0], abs=1e-5 * np.abs(forces[0]).max())


def test_a_cell_turned_inside_out_gives_no_number(hencky):
    deform(hencky, np.diag([-1.5, 0.0]))
    assert np.isnan(hencky.kinematics.internal_force()).any()


def test_the_solid_takes_the_constants_of_the_case():
    hardening = {"modulus": "30 GPa", "recall": 200}
    case = Case.example("reference").replace({"material.kinematic_hardening": hardening})
    solid = solid_of(case.material)._replace(curve=0)
    gradient_hardening = (220e9 / 622e6) ** 0.2 * 5e-6
    assert solid == pytest.approx((220e9, 0.3, 622e6, 0, gradient_hardening, 20, 30e9, 200))


def test_dislocation_densities_are_named_functions_at_the_gauss_points(skewed, gauss_coordinates):
    state = State()
    bulk, y = bulk_of(skewed, CMSG, state=state), gauss_coordinates(skewed)[:, 1]
    bulk.internal.committed[:, [0, 1, 8]] = np.outer(40 * y, [1, -1, 1])
    state.rollback()
    flow = 500e6 * (1 + 400 * 40 * y) ** 0.2
    for function, name, expected in [
        (bulk.ssd_density, "ssd_density", (flow / (0.5 * 2.9 * E / 2.6 * 0.2725e-9)) ** 2),
        (bulk.gnd_density, "gnd_density", 1.9 * 40 / 0.2725e-9),
    ]:
        assert (function.name, function.ufl_element().is_quadrature) == (name, True)
        assert function.x.array == pytest.approx(expected)


def test_simple_shear_flows_at_the_yield_stress_however_far_it_goes(squares):
    # For a rigid, perfectly plastic solid τ = σy/√3, εp = γ/√3, and there is no normal stress.
    perfect = {"hardening_exponent": math.inf, "flow_exponent": math.inf, "gradient_length": 0}
    state = State()
    bulk = bulk_of(squares, CMSG | perfect, finite=True, state=state)
    for shear in np.linspace(0, 8, 401)[1:]:
        deform(bulk, np.array([[0, shear], [0, 0]]))
        state.commit()
    xx, yy, zz, xy = bulk.kinematics.true_stress().T / 500e6
    assert xy / math.sqrt(2) == pytest.approx(1 / math.sqrt(3), rel=1e-3)
    assert np.abs([xx, yy, zz]).max() < 0.01
    assert bulk.internal.old.equivalent_strain == pytest.approx(8 / math.sqrt(3), rel=1e-3)
    assert len(bulk.kinematics.distorted) == 0


def test_only_a_folding_cell_is_named_and_keeps_its_mean_pressure(squares):
    state = State()
    bulk = bulk_of(squares, ELASTIC, finite=True, state=state)
    corner = squares.coordinates.sum(axis=1).argmax()
    bulk.u.x.array[2 * corner : 2 * corner + 2] = -0.12 * squares.outline.element_size
    bulk.update()
    before = bulk.kinematics.true_stress()[:, :3].mean(axis=1)
    state.commit()
    after = bulk.kinematics.true_stress()[:, :3].mean(axis=1)
    (cell,) = bulk.kinematics.distorted
    points = squares.cell_points[cell]
    assert corner in squares.displacement_space.dofmap.list[cell]
    assert np.ptp(before[points]) > 1e9
    assert after[points] == pytest.approx(before[points].mean())
