"""What a cohesive law is to the solver."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from hydrocz.laws.degradation.base import DegradationLaw
from hydrocz.laws.registry import Law, law_name
from hydrocz.laws.variables import Conditions, Values, Variable


@dataclass(frozen=True, kw_only=True)
class CohesiveScales:
    """The scales that a law implies, from which the mesh and the tolerances follow.

    Attributes:
        strength: a typical traction, in Pa.
        opening: the opening at which the interface carries it, in m.
        stiffness: the initial slope of the traction, in Pa/m. The decay length is E′ over this.
        element_size: the longest element on the crack's path that resolves the law, in m.
        settling_length: the growth that gives a steady rate, in m.
        energy: the work of separation in J/m², if a rising load can break the interface.
        contact_stiffness: the penalty on overlap in Pa/m; by default ten times `stiffness`.
        outer_radius: the least default radius of a boundary layer, in m.
    """

    strength: float
    opening: float
    stiffness: float
    element_size: float
    settling_length: float
    energy: float | None = None
    contact_stiffness: float | None = None
    outer_radius: float = 0.0

    @property
    def contact(self) -> float:
        return self.contact_stiffness or 10 * self.stiffness


@dataclass(slots=True)
class CohesivePoints:
    """The points of the interface in one step. Arrays have a value for each point.

    Attributes:
        opening: Δ, the distance between the faces at the end of the step, in m.
        previous_opening: Δ at its start.
        old: the state variables at its start, such as `old.damage`.
        new: those at its end, for the law to set. They come in equal to the old ones.
        conditions: the modulus and the temperature.
        concentration: lattice hydrogen C_L at the end of the step, in atoms/m³.
        strength_ratio: what the law's `degradation` leaves of the strength; without one, 1.
        duration: of the step, in s.
        k_min: the applied K at the valley of this half cycle, in Pa√m.
        k_max: that at its peak. Outside a cycle both are the present K.
        rising: whether the step lies between a cycle's valley and its peak.
    """

    opening: np.ndarray
    previous_opening: np.ndarray
    old: Values
    new: Values
    conditions: Conditions
    concentration: np.ndarray
    strength_ratio: np.ndarray
    duration: float = 0.0
    k_min: float = 0.0
    k_max: float = 0.0
    rising: bool = False

    @property
    def delta_k(self) -> float:
        """The applied ΔK in Pa√m, at the present crack length."""
        return self.k_max - self.k_min


@dataclass(frozen=True)
class RunFacts:
    """What a law needs to tell whether a run has kept within its limits.

    Attributes:
        conditions: the case's.
        element_size: along the crack's path, in m.
        specimen_size: the lesser of the crack and the ligament in m; None on a boundary layer.
        peak_potential: the largest V_H σH/RT before any cap; 0 without hydrogen.
        growth_rate: in m/cycle, if it was found by cycles.
        extension: the growth over which it was found, in m.
    """

    conditions: Conditions
    element_size: float
    specimen_size: float | None
    peak_potential: float
    growth_rate: float | None = None
    extension: float = 0.0


class CohesiveLaw(Law):
    """The table `[cohesive]`, selected by `cohesive.law`.

    Every law has the variable `damage`, and a point fails when that reaches 1. The solver keeps it
    from falling, takes the traction off failed points and adds contact. A law with the key
    `degradation: DegradationLaw = {}` is given the strength that hydrogen leaves.
    """

    selector: ClassVar[str] = "law"
    law: Annotated[str, law_name()] = "exponential"

    # The `[solver]` keys of a law made for long lives, unless a case says otherwise. With these, a
    # case that has no stop ends after the settling length.
    long_life: ClassVar[dict[str, object]] = {}
    # The surroundings reach a vertex when the tip is this share of an element short of it.
    surface_lead: ClassVar[float] = 0.0
    # The most that transport lets V_H σH/RT be.
    potential_cap: ClassVar[float] = math.inf

    @abstractmethod
    def scales(self, conditions: Conditions) -> CohesiveScales:
        """The law's scales."""

    @abstractmethod
    def traction(self, points: CohesivePoints) -> tuple[np.ndarray, np.ndarray]:
        """The traction (Pa) and its slope against the opening (Pa/m), after setting `points.new`.

        This is called for every iterate of a step. Leave damage above 1 if it gets there, since
        that tells when in the step the point failed.
        """

    def after_step(self, points: CohesivePoints) -> None:
        """Change `points.new` once a step has converged, before it is kept."""

    def at_reversal(self, points: CohesivePoints) -> None:
        """Change `points.new` as the load turns: at a peak if `points.rising`, else at a valley."""

    def softening(self, points: CohesivePoints) -> np.ndarray:
        """The share of its way to failure that a step takes each point. Over 0.2, it is cut."""
        return np.minimum(points.new.damage, 1.0) - points.old.damage

    def waiting_cycles(self, state: Values, change: Values) -> np.ndarray | float:
        """For a jump, the cycles before damage begins, from the state and its change per cycle."""
        return 0.0

    def runaway_length(self, conditions: Conditions, extension: float) -> float:
        """The growth in one cycle (m) that is unstable, in a run to an `extension` (m)."""
        return max(extension / 2, min(self.scales(conditions).settling_length / 2, 1.5 * extension))

    def critical_intensity(self) -> float:
        """The applied K (Pa√m) at which a run is unstable, whatever the interface does."""
        return math.inf

    def warnings(self, run: RunFacts) -> Iterable[str]:
        """Warnings for the summary of a run that has left the law's limits."""
        return ()

    @classmethod
    def variables(cls) -> dict[str, Variable]:
        """`state`, with the damage."""
        return cls.state | {"damage": Variable(output=False)}

    @property
    def degradation_law(self) -> DegradationLaw | None:
        return vars(self).get("degradation")


def respond(
    law: CohesiveLaw | None, points: CohesivePoints, contact: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """The traction and its slope with contact (Pa/m). With no law, there is only that."""
    points.new.array[:] = points.old.array
    traction, slope = law.traction(points) if law else (0.0, 0.0)
    intact, closed = points.old.damage < 1, points.opening < 0
    traction, slope = np.where(intact, traction, 0.0), np.where(intact, slope, 0.0)
    if np.count_nonzero(closed):
        penalty = contact * closed
        return traction + penalty * points.opening, slope + penalty
    return traction, slope
