"""Notes when finite strain first distorts cells beyond trust, and how far from the tip they lie."""

import numpy as np

from hydrocz.fem.layout import largest
from hydrocz.parsing.messages import length_text
from hydrocz.solver.coupling import CoupledFields

RECORD = "run/distortion"


class Distortion:
    """Its record holds the cycle and the K (Pa√m) of the first such cell, and their reach (m)."""

    def __init__(self, fields: CoupledFields) -> None:
        self._fields, self._record = fields, fields.state.record(RECORD, np.zeros(3))

    def note(self, cycle: float, extension: float) -> None:
        """Look at the step that has just been committed. Collective."""
        fields, domain = self._fields, self._fields.domain
        corners = domain.displacement_space.dofmap.list[fields.bulk.kinematics.distorted, :4]
        reach = largest(fields.comm, np.linalg.norm(domain.coordinates[corners], axis=-1))[0]
        if reach > self._record[2]:
            if not self._record[2]:
                self._record[:2] = cycle, fields.loads.intensity(fields.load, extension)
            self._record[2] = reach

    def warnings(self) -> list[str]:
        """What the user should know, if anything."""
        cycle, intensity, reach = self._record
        if not reach:
            return []
        when = f"K = {intensity / 1e6:.3g} MPa√m"
        if self._fields.case.loading.kind == "cyclic":
            when = f"cycle {max(np.ceil(cycle - 1e-6), 1):.0f}"
        return [
            f"Cells are too distorted to trust from {when} on. They reach {length_text(reach)} "
            "from the initial tip, in the undeformed body. Values there, and so the peaks, are "
            "doubtful. Stop sooner, or raise geometry.notch_radius to the crack's opening or "
            "more: a finer mesh folds earlier."
        ]
