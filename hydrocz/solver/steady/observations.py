"""What is reported of steady growth: the state at the peak load, with the tip at x = 0."""

import math

import numpy as np

from hydrocz.case.steady_cycle import SteadyCycle
from hydrocz.fem.state import Arrays
from hydrocz.solver.observations import on_body, stress_fields
from hydrocz.solver.steady.discretisation import Discretisation
from hydrocz.solver.steady.growth import SteadyOutcome

_MEGA = 1e6


def observe(
    cycle: SteadyCycle, grid: Discretisation, outcome: SteadyOutcome
) -> tuple[dict[str, float], Arrays, Arrays]:
    """The row of the history, the ligament and the fields, on every rank. Collective."""
    case, domain, tip, last = cycle.case, grid.domain, grid.tip, outcome.last
    root, wppm = math.sqrt(cycle.decay_length), case.material.wppm
    displacement, stress = tip.deform(last.damage * last.opening)
    displacement *= cycle.k_max * root / cycle.conditions.modulus
    zero = np.zeros(len(last.lattice))
    trapped = zero
    if case.hydrogen and cycle.concentration:
        trapped = grid.hydrogen(cycle).trapped(last.lattice)
    at_vertices = {
        **stress_fields(domain, stress * cycle.k_max / root),
        **dict.fromkeys(["plastic_strain", "ssd_density_per_m2", "gnd_density_per_m2"], zero),
        "lattice_concentration_wppm": last.lattice / wppm,
        "trapped_concentration_wppm": trapped / wppm,
    }
    fields = domain.comm.bcast(on_body(domain, displacement, at_vertices))

    x, (slide, lift) = tip.x * cycle.decay_length, fields["displacement_m"][tip.ligament].T
    damage = np.pad(last.damage, (0, len(x) - tip.count))
    stiffness = cycle.conditions.modulus / cycle.decay_length
    never = np.full(len(x), np.nan)
    ligament = {
        "x_m": x,
        "opening_m": 2 * lift,
        "traction_MPa": (1 - damage) * stiffness * 2 * lift / _MEGA,
        "damage": damage,
        "failure_cycle": never,
        "failure_k_max_MPa_sqrt_m": never,
        "failure_delta_k_MPa_sqrt_m": never,
        "deformed_x_m": x + slide,
        **{n: fields[n][tip.ligament] for n in at_vertices if n != "von_mises_stress_MPa"},
    }
    lattice = fields["lattice_concentration_wppm"]
    row = {
        "cycle": 0,
        "time_s": 0.0,
        "k_max_MPa_sqrt_m": cycle.k_max / _MEGA,
        "delta_k_MPa_sqrt_m": (1 - case.loading.ratio) * cycle.k_max / _MEGA,
        "crack_extension_m": 0.0,
        "peak_damage": float(damage[0]),
        "tip_opening_m": float(2 * lift[0]),
        "peak_hydrostatic_stress_MPa": float(fields["hydrostatic_stress_MPa"].max()),
        "peak_plastic_strain": 0.0,
        "peak_lattice_concentration_wppm": float(lattice.max()),
        "min_lattice_concentration_wppm": float(lattice.min()),
        # The body has no bound.
        "hydrogen_inventory_per_m": math.nan,
        "hydrogen_influx_per_m": math.nan,
        "steps": 1,
        "iterations": outcome.passes,
    }
    if case.hydrogen is None:
        fields = {name: values for name, values in fields.items() if not name.endswith("_wppm")}
    return row, ligament, fields
