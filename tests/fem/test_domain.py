import numpy as np
import pytest

from hydrocz.fem.bilinear import gauss_gradient


def test_the_weights_add_up_to_the_area(curved):
    assert curved.weights.sum() == pytest.approx(2e-6, rel=1e-12, abs=0)
    assert curved.vertex_areas.sum() == pytest.approx(2e-6, rel=1e-12, abs=0)


def test_a_linear_field_is_recovered_exactly_with_its_gradient(skewed, gauss_coordinates):
    slope = np.array([3e3, -7e3])
    values = 2 + gauss_coordinates(skewed) @ slope
    vertices = skewed.body.points[skewed.vertex_ids]
    assert skewed.recovery.at_vertices(values) == pytest.approx(2 + vertices @ slope, abs=1e-12)
    factors = np.array([1.0, -2.0, 3.0, 0.5])
    gradient = gauss_gradient(skewed.slopes, skewed.cell_points, np.outer(values, factors))
    assert np.allclose(gradient, np.outer(slope, factors), rtol=1e-11)


def test_a_role_names_the_ends_and_middles_of_its_edges(curved):
    x, y = curved.body.points[curved.points_on("ligament")].T
    assert np.sort(x) == pytest.approx(np.linspace(0, 1e-3, 9)) and not y.any()
    assert len(curved.points_on("load")) == 0


def test_a_gathered_field_is_in_the_order_of_the_body(curved):
    local = curved.body.points[curved.node_ids]
    whole = curved.nodes.gather(local)
    assert np.array_equal(whole, curved.body.points[np.unique(curved.body.cells[:, :8])])
    assert np.array_equal(curved.nodes.select(whole), local)


def test_a_kink_is_recovered_without_an_undershoot(squares, gauss_coordinates):
    values = (gauss_coordinates(squares)[:, 0] - 0.125e-3).clip(0)
    assert squares.recovery.extrapolated(values).min() < -0.05 * 0.125e-3
    assert squares.recovery.at_vertices(values).min() == pytest.approx(0, abs=1e-18)


def test_a_singular_magnitude_stays_near_its_value_along_the_ligament(squares, gauss_coordinates):
    def field(points):  # like plastic strain: singular at the tip, and least ahead of it
        x, y = points.T
        return (0.1 * x**2 + y**2) / (x**2 + y**2) ** 2

    values, vertices = field(gauss_coordinates(squares)), squares.body.points[squares.vertex_ids]
    ahead = (vertices[:, 1] == 0) & (vertices[:, 0] > 0)
    assert squares.recovery.extrapolated(values)[ahead].min() < 0
    ratio = squares.recovery.at_vertices(values, magnitude=True)[ahead] / field(vertices[ahead])
    assert np.all((ratio > 0.5) & (ratio < 2))


def test_a_resolved_magnitude_is_recovered_exactly(skewed, gauss_coordinates):
    slope = np.array([3e3, -7e3])
    recovered = skewed.recovery.at_vertices(20 + gauss_coordinates(skewed) @ slope, magnitude=True)
    assert recovered == pytest.approx(20 + skewed.body.points[skewed.vertex_ids] @ slope)
