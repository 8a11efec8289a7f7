"""The meshed upper half of a cracked body, as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hydrocz.parsing.messages import length_text

ROLES = ("ligament", "crack_faces", "exposed", "remote", "load", "pressure", "symmetry")


@dataclass(frozen=True, eq=False)
class Body:
    """A mesh with the initial crack tip at the origin and the ligament on y = 0, x >= 0.

    Attributes:
        points: (n, 2) coordinates, m.
        cells: (m, 9) point numbers: four corners anticlockwise, four mid-sides, the centre.
        edges: for each of `ROLES`, the (k, 2) end points of its boundary edges, maybe none.
            Only one of `remote`, `load` and `pressure` has any. `symmetry` is for parts of
            y = 0 that are held across it, and that the crack never enters.
        supports: the points held in x.
        path_length: the refined length of the ligament, m.
        element_size: the edge length along it, or at the tip of a stationary crack, m.
        warnings: doubts about a user's mesh. A run keeps them with those about its case.
    """

    points: np.ndarray
    cells: np.ndarray
    edges: Mapping[str, np.ndarray]
    supports: np.ndarray
    path_length: float
    element_size: float
    warnings: tuple[str, ...] = ()

    def describe(self, crack_length: float | None = None) -> str:
        """Its size in words. Unless a crack length (m) is given, it is that of the faces."""
        length, height = map(length_text, np.ptp(self.points, axis=0))
        crack, ligament = (
            np.ptp(self.points[self.edges[role], 0]) for role in ("crack_faces", "ligament")
        )
        return (
            f"The half body is {length} along the crack by {height}, with a crack length of "
            f"{length_text(crack_length or crack)} and a ligament of {length_text(ligament)}."
        )

    def outline(self) -> tuple[Self, np.ndarray]:
        """The edges and supports with no cells, and which of this body's points it keeps."""
        kept = np.unique(np.concatenate([self.supports, *self.edges.values()], axis=None))
        edges = {role: np.searchsorted(kept, ends) for role, ends in self.edges.items()}
        supports = np.searchsorted(kept, self.supports)
        points, cells = self.points[kept], self.cells[:0].copy()
        return replace(self, points=points, cells=cells, edges=edges, supports=supports), kept

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The mesh, under flat names."""
        return {
            "points": self.points,
            "cells": self.cells,
            "supports": self.supports,
            "path_length": np.array(self.path_length),
            "element_size": np.array(self.element_size),
            **{f"{role}_edges": self.edges[role] for role in ROLES},
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        """The inverse of `to_arrays`. A role that an earlier release lacked has no edges."""
        edges = {role: arrays.get(f"{role}_edges", np.empty((0, 2))) for role in ROLES}
        return cls(
            points=np.asarray(arrays["points"], dtype=np.float64),
            cells=np.asarray(arrays["cells"], dtype=np.int64),
            edges={role: np.asarray(ends, dtype=np.int64) for role, ends in edges.items()},
            supports=np.asarray(arrays["supports"], dtype=np.int64),
            path_length=float(np.asarray(arrays["path_length"]).item()),
            element_size=float(np.asarray(arrays["element_size"]).item()),
        )
