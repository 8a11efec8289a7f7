import dataclasses

import numpy as np
from pytest import approx

from hydrocz.fem.state import State
from hydrocz.laws import Variable
from hydrocz.solver.trend import Trend, lasting_rate

VARIABLES = {kind: Variable(jump=kind) for kind in ("hold", "linear", "shakedown", "damage")}
NAME = "interface/state"


def trend():
    per_array = ({NAME: np.full((2, 4), value)} for value in (9.0, 3.0, 1.0))
    return Trend(10.0, 4.0, 0.5, *per_array, np.ones(2), *[np.zeros(0)] * 5)


def test_a_jump_treats_each_variable_as_it_was_declared():
    array = State().declare_variables(NAME, VARIABLES, 2)
    assert trend().rate(array).tolist() == [[0, 3, 1, 0]] * 2


def test_a_trend_survives_as_arrays():
    arrays = trend().to_arrays()
    np.testing.assert_equal(vars(Trend.from_arrays(arrays | {"run/time": 1})), vars(trend()))
    assert Trend.from_arrays({"run/time": 1}) is None


def test_a_point_that_is_shaking_down_is_held_to_its_trend():
    latest, earlier = np.array([[1.0], [1.0], [1.0]]), np.array([[1.1], [3.0], [3.0]])
    secant = np.array([[0.2], [0.2], [-1.0]])
    rate = lasting_rate({"strain": Variable(jump="shakedown")}, latest, earlier, secant)
    assert rate.ravel() == approx([1.0, 0.2, 0.0])


def test_a_rate_that_is_quadratic_in_the_cycle_is_followed_exactly():
    rate = np.polynomial.Polynomial([2.0, 0.3, 0.01])
    secant = (rate(0) - rate(-40)) / 40
    known = dataclasses.replace(
        trend(), interface_acceleration=secant, interface_curvature=0.02, lull=40.0
    )
    assert rate(0) + known.rate_change(25) == approx(rate(25))
    assert 30 * (rate(0) + known.rate_change(25, 30)) == approx(rate.integ(lbnd=10)(40))


def test_a_trend_from_before_curvature_was_kept_has_none():
    arrays = {k: v for k, v in trend().to_arrays().items() if "lull" not in k and "curv" not in k}
    restored = Trend.from_arrays(arrays)
    assert (restored.lulls, restored.interface_curvature.tolist()) == (0, [0, 0])
