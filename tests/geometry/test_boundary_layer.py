from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from hydrocz.errors import InputError
from hydrocz.geometry.body import Body
from hydrocz.geometry.boundary_layer import boundary_layer
from hydrocz.geometry.refine import refine_to

REFERENCE = {
    "outer_radius": 0.15,
    "element_size": 75e-6,
    "path_length": 1.8e-3,
    "notch_radius": 0.5e-6,
}
SHARP = {"outer_radius": 0.042, "element_size": 1e-8}
BLUNTING = {"outer_radius": 0.15, "element_size": 0.5e-6, "notch_radius": 5e-6}


def side_lengths(body):
    corners = body.points[body.cells[:, :4]]
    return np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=-1)


@pytest.mark.parametrize("seed", range(40))
def test_random_settings_give_a_valid_half_disc(seed, valid_area, sides_of):
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    size = spread(1e-9, 1e-2)
    radius = size * spread(10, 1e8 if seed % 2 else 1e3)
    notch = min(radius / 5, size * spread(0.01, 20)) if seed % 5 else 0.0
    body = boundary_layer(
        outer_radius=radius,
        element_size=size,
        grading=spread(0.2, 1),
        path_length=size * spread(1, 100) if seed % 3 else 0.0,
        notch_radius=notch,
    )
    behind = np.sqrt(radius**2 - notch**2)
    slot = (notch * behind + radius**2 * np.arcsin(notch / radius)) / 2 - notch**2 * (1 - np.pi / 4)
    assert valid_area(body) == pytest.approx(np.pi * radius**2 / 2 - slot, rel=1e-4)

    points, sides = body.points, sides_of(body)
    assert len(body.edges["remote"]) >= 12
    assert np.allclose(np.hypot(*points[body.edges["remote"]].T) / radius, 1)
    assert points[body.edges["ligament"], 0].max() == pytest.approx(radius)
    assert np.array_equal(body.edges["exposed"], body.edges["crack_faces"])
    tagged = sum(len(body.edges[role]) for role in ("ligament", "crack_faces", "remote"))
    assert tagged == sum(len(middles) == 1 for middles in sides.values())
    faces = [[a, b, *sides[a, b]] for a, b in np.sort(body.edges["crack_faces"]).tolist()]
    x, y = points[np.unique(faces)].T
    assert np.allclose(np.hypot(np.maximum(x + notch, 0), y), notch, rtol=1e-6, atol=0)
    a, b, middle = points[np.array([[*ends, m[0]] for ends, m in sides.items() if len(m) == 2]).T]
    assert (np.hypot(*(a + b - 2 * middle).T) < 1e-10 * np.hypot(*(a - b).T)).all()


@pytest.mark.parametrize("notch", [0, 0.5e-6, 50e-6, 400e-6])
def test_two_rows_of_squares_cover_the_path(notch):
    body = boundary_layer(**REFERENCE | {"notch_radius": notch}, grading=0.4)
    x, y = body.points[body.cells[:, 8]].T / 75e-6
    rows = (x > 1) & (x < 24) & (y < 2)
    assert rows.sum() == 2 * 23
    assert np.allclose(side_lengths(body)[rows] / 75e-6, 1)
    assert 1.8e-3 <= body.path_length <= 1.8e-3 + 2 * 75e-6


def test_meshes_are_thrifty():
    reference = boundary_layer(**REFERENCE, grading=0.4)
    assert len(reference.cells) < 650
    on_root = (reference.points[reference.edges["crack_faces"], 0] > -0.51e-6).all(axis=1)
    assert 2 <= on_root.sum() <= 4
    long = boundary_layer(**REFERENCE | {"path_length": 400 * 75e-6}, grading=0.4)
    assert len(long.cells) < 2900


@pytest.mark.parametrize("lengths", [REFERENCE, SHARP, BLUNTING])
@pytest.mark.parametrize("factor", [1e3, 1e-3])
def test_the_mesh_does_not_depend_on_the_scale(lengths, factor):
    body = boundary_layer(**lengths, grading=0.3)
    scaled = boundary_layer(**{key: factor * value for key, value in lengths.items()}, grading=0.3)
    assert np.array_equal(scaled.cells, body.cells)
    assert np.allclose(scaled.points, factor * body.points, rtol=1e-13, atol=0)


def test_a_stationary_crack_has_near_square_cells_that_grow_by_the_grading():
    body = boundary_layer(**SHARP, grading=0.2)
    lengths = side_lengths(body)
    assert (lengths.max(axis=1) / lengths.min(axis=1)).max() < 2.2
    steps = np.diff(np.unique(body.points[body.edges["ligament"], 0]))
    assert steps[0] / 1e-8 == pytest.approx(1)
    assert np.allclose(steps[11:] / steps[10:-1], 1.2, rtol=0.01)
    assert body.path_length == 0


def test_cells_on_a_stationary_root_are_deeper_than_wide():
    body = boundary_layer(**BLUNTING, grading=0.15)
    depth = np.unique(body.points[body.edges["ligament"], 0])[1]
    assert 0.4e-6 < body.element_size <= 0.5e-6
    assert 1.5 < depth / body.element_size < 3


@pytest.mark.parametrize("lengths, count", [(REFERENCE, 12359), (REFERENCE, 1000), (SHARP, 5000)])
def test_min_cells_is_reached_without_much_overshoot(lengths, count):
    body = refine_to(count, partial(boundary_layer, **lengths), lengths["element_size"], 0.4)
    assert count <= len(body.cells) < 1.076 * count


def test_a_very_fine_mesh_is_made_only_once_or_twice():
    counts = []

    def mesher(element_size, grading):
        counts.append(round(300 + 100 / element_size**2))
        return SimpleNamespace(cells=range(counts[-1]))

    assert 200_000 <= len(refine_to(200_000, mesher, 1.0, 0.4).cells) <= 1.15 * 200_000
    assert sum(count > 50_000 for count in counts) <= 2


def test_a_path_too_long_for_the_disc_is_cut_to_fit(valid_area):
    body = boundary_layer(outer_radius=1, element_size=0.01, grading=0.4, path_length=2)
    assert valid_area(body) == pytest.approx(np.pi / 2, rel=1e-4)
    assert 0.8 < body.path_length < 1


@pytest.mark.parametrize(
    "change, message",
    [
        ({"notch_radius": 0.1}, "notch_radius"),
        ({"notch_radius": 1e-15}, "sharp crack"),
        ({"element_size": 1e-10}, "limit"),
    ],
)
def test_impossible_sizes_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        boundary_layer(**REFERENCE | change, grading=0.4)


def test_a_body_survives_its_arrays(tmp_path):
    body = boundary_layer(**REFERENCE, grading=0.4)
    np.savez(tmp_path / "body.npz", **body.to_arrays())
    with np.load(tmp_path / "body.npz") as arrays:
        np.testing.assert_equal(vars(Body.from_arrays(arrays)), vars(body))
