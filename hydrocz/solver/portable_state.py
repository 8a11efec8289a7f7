"""A snapshot as a checkpoint holds it: whole, and in an order that suits any number of ranks."""

import numpy as np

from hydrocz.errors import InputError
from hydrocz.fem.layout import Layout
from hydrocz.fem.state import Arrays
from hydrocz.laws.variables import spans
from hydrocz.solver import distortion
from hydrocz.solver.coupling import CoupledFields

_VARIABLES = "run/variables"
# Checkpoints of hydrocz 0.1 do not list their variables, and name a trend's arrays otherwise.
_EARLY_TREND = {
    "interface/trend_change": [
        "interface/state:changes",
        "interface/state:values",
        "interface/state:lasting",
    ],
    "points/trend_change": ["points/internal:changes"],
    "points/trend_state": ["points/internal:values"],
    "points/trend_rate": ["points/internal:lasting"],
}
_EARLY_DAMAGE = slice(2, 3)


def _layout(fields: CoupledFields, name: str) -> Layout | None:
    domain = fields.domain
    places = {"nodes": domain.nodes, "vertices": domain.vertices, "points": domain.points}
    if name.startswith("vertices/") and fields.hydrogen is None:
        return None
    return (places | {"interface": fields.interface.layout}).get(name.partition("/")[0])


def _variables(fields: CoupledFields) -> list[bytes]:
    return [
        f"{name}:{key}[{span.start}:{span.stop}]".encode()
        for name, array in fields.state.with_variables().items()
        for key, span in spans(array.variables).items()
    ]


def gather(fields: CoupledFields, snapshot: Arrays) -> Arrays:
    """On rank 0 the whole of a snapshot, with the names of its variables. Collective."""
    layouts = {name: _layout(fields, name) for name in snapshot}
    whole = {
        k: layout.collect(snapshot[k]) if layout else snapshot[k] for k, layout in layouts.items()
    }
    return whole | {_VARIABLES: np.array(_variables(fields))}


def distribute(fields: CoupledFields, whole: Arrays) -> Arrays:
    """This rank's part of what `gather` gave, in this release or an earlier one.

    Off rank 0, the arrays of fields need have no rows. Collective.
    """
    if _VARIABLES not in whole:
        whole = _migrate(fields, whole)
    elif whole[_VARIABLES].tolist() != _variables(fields):
        raise InputError(
            "The run cannot be resumed: its laws no longer declare the state variables that its "
            "checkpoint holds. Load the laws as they were, or start a new run."
        )
    whole = {distortion.RECORD: np.zeros(3)} | whole  # which releases before 0.3 did not keep
    layouts = {name: _layout(fields, name) for name in whole}
    return {k: layout.select(whole[k]) if layout else whole[k] for k, layout in layouts.items()}


def _migrate(fields: CoupledFields, whole: Arrays) -> Arrays:
    whole = {new: array for name, array in whole.items() for new in _EARLY_TREND.get(name, [name])}
    if fields.interface.law is None:  # a stationary crack had a growing one's five variables
        whole |= {
            k: v[:, _EARLY_DAMAGE] for k, v in whole.items() if k.startswith("interface/state")
        }
    return whole
