import numpy as np
from pytest import approx

from hydrocz.solver.coupling import Increment
from hydrocz.solver.guesses import CycleGuesses

LOADS = [1.0, 3.0, 2.0, -2.0, -4.0]


def cycle(compliance):
    return {k: Increment(load, load * np.array([compliance]), None) for k, load in enumerate(LOADS)}


def misses(guesses, actual, iterations):
    found = []
    for k, taken in actual.items():
        guess = guesses.expected(k, taken.load)
        found.append(guess and (taken.displacement - guess.displacement).item())
        guesses.learn(taken, iterations)
    return found


def test_a_steady_trend_is_foreseen():
    assert misses(CycleGuesses(cycle(1.1), cycle(1.0)), cycle(1.2), 3) == approx([0] * 5)


def test_a_sudden_softening_is_missed_only_where_the_load_turns():
    assert misses(CycleGuesses(cycle(1.0), {}), cycle(1.5), 3) == approx([0.5, 0, 0, -1, 0])


def test_a_miss_that_one_iteration_settled_is_not_carried_on():
    assert misses(CycleGuesses(cycle(1.0), {}), cycle(1.5), 1) == approx(0.5 * np.array(LOADS))


def test_the_miss_on_a_near_plateau_is_not_multiplied():
    guesses = CycleGuesses({}, {})
    guesses.expected(0, 1e-6)
    guesses.learn(Increment(1e-6, np.ones(1), None), 3)
    assert guesses.expected(1, 1.0) is None


def test_the_first_cycle_goes_by_the_step_before():
    assert misses(CycleGuesses({}, {}), cycle(1.5), 3) == [None, 0, 0, None, 0]
