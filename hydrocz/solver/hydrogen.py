"""The hydrogen of a run: its state, and a step of it under the bulk's trial stress and strain."""

from typing import Any

import numpy as np

from hydrocz.case import Case
from hydrocz.fem.bulk import Bulk
from hydrocz.fem.state import State
from hydrocz.fem.transport import HydrogenState, Transport
from hydrocz.laws import TrapPoints
from hydrocz.solver.diffusion import Diffusion

# Less than this share of the body's hydrogen cannot be told from round-off.
_LEAST_MOVED = 1e-9


class HydrogenField:
    """Declares every array of `HydrogenState`, and the variables of each trap's density law."""

    def __init__(self, case: Case, bulk: Bulk, state: State) -> None:
        assert case.hydrogen is not None
        self._bulk, self._traps = bulk, list(case.hydrogen.traps.values())
        self.transport = Transport(bulk.domain, case, bulk.kinematics.inverse_metric)
        self.diffusion = Diffusion(self.transport)
        self._arrays = {
            name: state.declare(f"{'vertices' if np.ndim(value) else 'run'}/{name}", value)
            for name, value in vars(self.transport.initial()).items()
        }
        self._variables = [
            state.declare_variables(f"vertices/trap_{k}", trap.state, len(self.transport.areas))
            for k, trap in enumerate(self._traps)
        ]
        self._initial_total = self.committed.total
        self._initial_ssd = float(case.material.ssd_density(np.zeros(1))[0])

    @property
    def committed(self) -> HydrogenState:
        """The committed arrays themselves, which the next commit overwrites."""
        values: list[Any] = [array.committed[()] for array in self._arrays.values()]
        return HydrogenState(*values)

    def propose(self, new: HydrogenState) -> None:
        """Make this the trial state."""
        for name, array in self._arrays.items():
            array.trial[...] = getattr(new, name)

    def replace(self, new: HydrogenState) -> None:
        """Make this the committed state."""
        for name, array in self._arrays.items():
            array.set(getattr(new, name))

    def step(self, duration: float, guess: np.ndarray) -> HydrogenState | None:
        """The hydrogen after `duration` s, from a guess of C_L; None if it cannot be found."""
        potential = self.transport.potential(self._bulk.hydrostatic_stress())
        density = self.trap_densities(duration)
        return self.diffusion.step(self.committed, potential, density, duration, guess=guess)

    def trap_densities(self, duration: float = 0.0) -> np.ndarray:
        """N_T in 1/m³ for the bulk's trial state, indexed [vertex, trap]."""
        density = self._arrays["density"].committed.copy()
        if any(trap.evolves for trap in self._traps):
            dislocations = *self._bulk.dislocations_at_vertices(), self._initial_ssd
            for k, (trap, own) in enumerate(zip(self._traps, self._variables, strict=True)):
                if trap.evolves:
                    own.trial[:] = own.committed
                    points = TrapPoints(*dislocations, own.old, own.new, duration)
                    density[:, k] = trap.site_density(points)
        return density

    def inventory(self) -> float:
        """The hydrogen in the body, in atoms per metre of thickness."""
        return self.transport.inventory(self.committed.total)

    def imbalance(self, at_peak: np.ndarray) -> float:
        """The gain that the influx does not explain, over the hydrogen that has moved.

        That is what the vertices have gained, or have lost, since the start: now, or with the total
        concentration `at_peak`. Exposed ones do not count, as their large cells fill at once.
        """
        inventory, start, now = self.transport.inventory, self._initial_total, self.committed
        changes, inner = (now.total - start, at_peak - start), ~self.transport.exposed
        shifts = [inventory(inner * (sign * each).clip(0)) for each in changes for sign in (1, -1)]
        moved = max(*shifts, _LEAST_MOVED * max(inventory(start), self.inventory()))
        return float(abs(inventory(changes[0]) - now.influx) / moved) if moved else 0.0
