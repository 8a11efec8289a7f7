"""What is reported of a run: a row of its history, the ligament, and the fields."""

import numpy as np

from hydrocz.fem.domain import Domain
from hydrocz.fem.layout import largest
from hydrocz.fem.state import Arrays
from hydrocz.laws.variables import spans
from hydrocz.solver.coupling import CoupledFields
from hydrocz.solver.crack import CYCLE, DELTA_K, K_MAX, Crack
from hydrocz.solver.stepping import Stepper

_MEGA = 1e6


def at_peak(fields: CoupledFields) -> Arrays:
    """The fields that follow the load, just after a step to its peak was committed."""
    interface = fields.interface
    peak = {
        "nodes/peak_displacement": fields.bulk.displacement.committed,
        "points/peak_stress": fields.bulk.kinematics.true_stress(),
        "interface/peak_opening": interface.opening,
        "interface/peak_traction": interface.traction.x.array,
    }
    if fields.hydrogen:
        peak["vertices/peak_lattice"] = fields.hydrogen.committed.lattice
        peak["vertices/peak_trapped"] = fields.hydrogen.committed.trapped.sum(axis=1)
    return peak


def history_row(stepper: Stepper, peak: Arrays, cycle: int, iterations: int) -> dict[str, float]:
    """The row for the cycle, or the step of a monotonic run, that has just been resolved."""
    fields, crack, tally = stepper.fields, stepper.crack, stepper.tally
    interface, hydrogen, wppm = fields.interface, fields.hydrogen, fields.case.material.wppm
    damage, opening, stress, strain = largest(
        fields.comm,
        interface.cohesive.old.damage[interface.bonded],
        peak["interface/peak_opening"][interface.bonded & (interface.x == 0)],
        fields.domain.recovery.at_vertices(peak["points/peak_stress"][:, :3].mean(axis=1)),
        fields.bulk.internal.old.equivalent_strain,
    )
    k_max, delta_k = (fields.loads.intensity(load, crack.extension) for load in stepper.loads)
    return {
        "cycle": cycle,
        "time_s": stepper.time,
        "k_max_MPa_sqrt_m": k_max / _MEGA,
        "delta_k_MPa_sqrt_m": delta_k / _MEGA,
        "crack_extension_m": crack.extension,
        "peak_damage": float(damage),
        "tip_opening_m": float(opening),
        "peak_hydrostatic_stress_MPa": float(stress) / _MEGA,
        "peak_plastic_strain": float(strain),
        "peak_lattice_concentration_wppm": float(tally.peak_lattice) / wppm,
        "min_lattice_concentration_wppm": float(min(tally.min_lattice, tally.peak_lattice)) / wppm,
        "hydrogen_inventory_per_m": fields.inventory(),
        "hydrogen_influx_per_m": float(hydrogen.committed.influx) if hydrogen else 0.0,
        "steps": tally.steps,
        "iterations": iterations,
    }


def _variables(fields: CoupledFields, place: str) -> Arrays:
    """The laws' variables in a place that are declared for output, as in cohesive_work_J_per_m2."""
    columns = {}
    for name, array in fields.state.with_variables().items():
        where, owner = name.replace("/state", "/cohesive").split("/")
        for key, span in spans(array.variables).items():
            variable = array.variables[key]
            for k in range(variable.size if where == place and variable.output else 0):
                words = owner, key, str(k) if variable.size > 1 else "", variable.unit
                columns["_".join(filter(None, words))] = array.committed[:, span.start + k]
    return columns


def stress_fields(domain: Domain, stress: np.ndarray) -> Arrays:
    """The reported stresses at the vertices, from Mandel vectors in Pa at the Gauss points."""
    recover, stress = domain.recovery.at_vertices, stress / _MEGA
    hydrostatic = stress[:, :3].mean(axis=1)
    deviator = stress - np.outer(hydrostatic, [1, 1, 1, 0])
    return {
        "hydrostatic_stress_MPa": recover(hydrostatic),
        "opening_stress_MPa": recover(stress[:, 1]),
        "von_mises_stress_MPa": recover(np.sqrt(1.5 * (deviator**2).sum(1)), magnitude=True),
    }


def _impose_face_traction(fields: CoupledFields, peak: Arrays, stress: np.ndarray) -> None:
    """Set σyy (MPa) on new crack faces, where it is known and Gauss values scatter round it."""
    interface = fields.interface
    failed = interface.bonded & ~interface.intact & interface.is_vertex
    count, traction = (
        fields.domain.shared.sum(interface.trace.T @ (failed * values))
        for values in (1.0, peak["interface/peak_traction"] / _MEGA)
    )
    np.divide(traction, count, out=stress, where=count > 0.5)


def _vertex_fields(fields: CoupledFields, peak: Arrays) -> Arrays:
    strain, ssd, gnd = fields.bulk.dislocations_at_vertices()
    values = {
        **stress_fields(fields.domain, peak["points/peak_stress"]),
        "plastic_strain": strain,
        "ssd_density_per_m2": ssd,
        "gnd_density_per_m2": gnd,
    }
    if fields.case.material.kinematics == "small":  # or else the faces have turned
        _impose_face_traction(fields, peak, values["opening_stress_MPa"])
    for name in "lattice", "trapped":
        concentration = peak.get(f"vertices/peak_{name}", np.zeros_like(strain))
        values[f"{name}_concentration_wppm"] = concentration / fields.case.material.wppm
    return values | _variables(fields, "vertices")


def on_body(domain: Domain, at_nodes: np.ndarray, at_vertices: Arrays) -> Arrays:
    """The displacement and the vertex fields on all the points of the body; empty off rank 0."""
    nodes, moved = map(domain.nodes.collect, (domain.node_ids, at_nodes))
    vertices = domain.vertices.collect(domain.vertex_ids)
    collected = {name: domain.vertices.collect(local) for name, local in at_vertices.items()}
    if domain.comm.rank:
        return {}
    count, cells = len(domain.body.points), domain.body.cells
    corners, sides, centre = cells[:, :4], cells[:, 4:8], cells[:, 8]
    displacement = np.zeros((count, 2))
    displacement[nodes] = moved
    displacement[centre] = 2 * displacement[sides].mean(axis=1) - displacement[corners].mean(axis=1)
    whole: Arrays = {"displacement_m": displacement}
    for name, known in collected.items():
        values = whole[name] = np.zeros(count)
        values[vertices] = known
        values[sides] = (values[corners] + values[np.roll(corners, -1, axis=1)]) / 2
        values[centre] = values[corners].mean(axis=1)
    return whole


def point_fields(fields: CoupledFields, peak: Arrays) -> Arrays:
    """Fields on all the points of the body, on rank 0. Collective."""
    shown = {
        name: values
        for name, values in _vertex_fields(fields, peak).items()
        if fields.case.hydrogen or not name.endswith("_wppm")
    }
    return on_body(fields.domain, peak["nodes/peak_displacement"], shown)


def ligament(fields: CoupledFields, crack: Crack, peak: Arrays) -> Arrays:
    """Profiles along the whole ligament, a row for each node, on every rank."""
    interface, on_vertices = fields.interface, _vertex_fields(fields, peak)
    columns = {
        "x_m": interface.x,
        "opening_m": peak["interface/peak_opening"],
        "traction_MPa": peak["interface/peak_traction"] / _MEGA,
        "damage": interface.cohesive.old.damage,
        "failure_cycle": crack.failures[:, CYCLE],
        "failure_k_max_MPa_sqrt_m": crack.failures[:, K_MAX] / _MEGA,
        "failure_delta_k_MPa_sqrt_m": crack.failures[:, DELTA_K] / _MEGA,
        "deformed_x_m": interface.x + peak["nodes/peak_displacement"][interface.nodes, 0],
    }
    del on_vertices["von_mises_stress_MPa"]
    columns |= {name: interface.trace @ values for name, values in on_vertices.items()}
    columns |= _variables(fields, "interface")
    if interface.law is None:
        columns["traction_MPa"] = columns["opening_stress_MPa"]
    gather = interface.layout.gather
    bonded = np.flatnonzero(gather(interface.bonded))
    # Neighbouring facets each have a point at their shared vertex, with the same state.
    rows = bonded[np.unique(gather(interface.x)[bonded], return_index=True)[1]]
    return {name: gather(values)[rows] for name, values in columns.items()}
