"""First guesses for the steps of a cycle. They save iterations, and change no result."""

import math

from hydrocz.solver.coupling import Increment

type Increments = dict[int, Increment | None]

# A step over a near plateau misses by what time did, which a far larger step must not multiply.
_MOST_GROWTH = 4.0


class CycleGuesses:
    """Forecasts a step from the same step of the `last` cycle, and the trend since the `earlier`.

    What a forecast misses, such as the softening over a jump, goes nearly as the change of load.
    So until the load turns, the miss of one step is added to the next.
    """

    def __init__(self, last: Increments, earlier: Increments) -> None:
        self._last, self._earlier = last, earlier
        self._forecast: Increment | None = None
        self._miss_per_load: Increment | None = None
        self._last_change = math.inf

    def expected(self, step: int, load_change: float) -> Increment | None:
        """The increment of a step, if anything is known of it."""
        last, earlier = self._last.get(step), self._earlier.pop(step, None)
        self._forecast = last.plus(last.plus(earlier, -1)) if last and earlier else last
        if not 0 < load_change / self._last_change < _MOST_GROWTH:
            self._miss_per_load = None
        if (miss := self._miss_per_load) is None:
            return self._forecast
        if self._forecast is None:
            return miss.scaled(load_change)
        return self._forecast.plus(miss, load_change)

    def learn(self, taken: Increment | None, iterations: int) -> None:
        """Take up the step that was last asked for; None if it says nothing of the next."""
        # The miss of a step that one iteration settled is mostly the solver's own error.
        if not (taken and taken.load and (iterations > 1 or self._miss_per_load)):
            self._miss_per_load = None
            return
        miss = taken.plus(self._forecast, -1) if self._forecast else taken
        self._miss_per_load, self._last_change = miss.scaled(1 / taken.load), taken.load
