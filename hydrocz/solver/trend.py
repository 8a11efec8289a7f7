"""How the state changes from one cycle to the next, which is what a jump is planned from."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from hydrocz.fem.state import Arrays, StateArray
from hydrocz.laws.variables import Values, Variable, spans


@dataclasses.dataclass(frozen=True)
class CycleChange:
    """What one resolved cycle of `period` s changed in each array of variables, by its name."""

    period: float
    arrays: Arrays

    def of(self, array: StateArray) -> Values:
        return Values(self.arrays[array.name], array.variables)


@dataclasses.dataclass(frozen=True)
class Trend:
    """The state and its change per cycle at the end of `cycle`, and the span to try next.

    A span is a jump with its resolved cycles. Other arrays are named after where they live.
    """

    cycle: float
    span: float
    period: float
    # For each array of variables: its value, its last change, and the part of that which lasts.
    values: Arrays
    changes: Arrays
    lasting: Arrays
    interface_acceleration: np.ndarray
    # Cycle means; empty without hydrogen.
    vertices_lattice: np.ndarray
    vertices_trapped: np.ndarray
    vertices_outflow: np.ndarray
    vertices_potential: np.ndarray
    vertices_potential_rate: np.ndarray
    # How many spans in a row have lain between the failures of two points, and the last of them.
    lulls: float = 0.0
    lull: float = 0.0
    # The change of the acceleration per cycle, once enough such spans give it.
    interface_curvature: np.ndarray | float = 0.0

    def rate_change(self, ahead: np.ndarray | float, spread: np.ndarray | float = 0) -> np.ndarray:
        """The change in the rate of damage, as a mean over `spread` cycles centred `ahead`."""
        bend = ahead * (self.lull + ahead) + spread**2 / 12
        return self.interface_acceleration * ahead + self.interface_curvature * bend / 2

    def change(self, array: StateArray) -> Values:
        return Values(self.changes[array.name], array.variables)

    def rate(self, array: StateArray) -> np.ndarray:
        """What a jump adds to an array in each cycle, by the declaration of its variables."""
        rate = np.zeros_like(array.committed)
        source = {"linear": self.changes[array.name], "shakedown": self.lasting[array.name]}
        for name, columns in spans(array.variables).items():
            if (kind := array.variables[name].jump) in source:
                rate[:, columns] = source[kind][:, columns]
        return rate

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {}
        for field, value in vars(self).items():
            if isinstance(value, dict):
                arrays |= {f"{name}:{field}": array for name, array in value.items()}
            else:
                arrays[_stored_name(field)] = np.asarray(value)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Trend | None":
        """The reverse of `to_arrays`; None if they hold no trend."""
        if _stored_name("cycle") not in arrays:
            return None
        fields: dict = {}
        for field in (field.name for field in dataclasses.fields(cls)):
            parts = {n.partition(":")[0]: a for n, a in arrays.items() if n.endswith(f":{field}")}
            if parts or _stored_name(field) in arrays:  # releases before 0.3 kept no curvature
                fields[field] = parts or arrays[_stored_name(field)][()]
        fields.setdefault("interface_curvature", 0 * fields["interface_acceleration"])
        return cls(**fields)


def _stored_name(field: str) -> str:
    place, _, rest = field.partition("_")
    return f"{place}/trend_{rest}" if rest else f"run/trend_{field}"


def lasting_rate(
    variables: Mapping[str, Variable], latest: np.ndarray, earlier: np.ndarray, secant: np.ndarray
) -> np.ndarray:
    """The part of a cycle's change that will go on for many cycles.

    Where two cycles in a row disagree, a point is still shaking down, and multiplying that by a
    long jump would be unstable. There the rate is held to the trend since the previous jump.
    """
    rate = np.zeros_like(latest)
    for name, columns in spans(variables).items():
        if variables[name].jump == "shakedown":
            new, trend = latest[:, columns], secant[:, columns]
            square = np.maximum((new * new).sum(axis=1), 1e-300)
            steady = ((new - earlier[:, columns]) ** 2).sum(axis=1) <= 0.1 * square
            share = np.where(steady, 1.0, np.clip((new * trend).sum(axis=1) / square, 0, 1))
            rate[:, columns] = share[:, None] * new
    return rate
