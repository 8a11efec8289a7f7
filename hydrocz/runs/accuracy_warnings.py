"""The reasons to doubt a result, as warnings for its summary."""

import math
from collections.abc import Iterator

import numpy as np

from hydrocz.case import Case, scales
from hydrocz.case.case_values import conditions
from hydrocz.case.scales import blunts_in_cycles
from hydrocz.parsing.messages import length_text
from hydrocz.results.growth import Growth, under_changing_load

_UNSTEADY = 0.1
_DECAY_LENGTHS = 400
_PLASTIC_ZONES = 20
_ELEMENTS_IN_DECAY_LENGTH = 4
_ELEMENTS_IN_PLASTIC_ZONE = 4
_POINTS_IN_WINDOW = 8
_LONG_LIFE = 1e5
_DILUTE = 0.01
_ELEMENTS_IN_DIFFUSION_LAYER = 2
# The share of the strength in a decay length that one wrongly charged element may stand for.
_MISPLACED_STRENGTH = 0.04
# So that a default, which may sit exactly on a limit, never crosses it by round-off.
_SLACK = 1 + 1e-6


def before_running(case: Case, element_size: float | None = None) -> list[str]:
    """What the case shows by itself. `element_size` (m) is the mesh's own, once there is one."""
    if case.solver.steady:
        return list(_unbounded(case))
    element_size = element_size or scales(case).element_size
    warnings = [*_domain(case), *(_mesh(case, element_size) if element_size else ())]
    return [*warnings, *_yielding(case, 0.0, None)]


def about_result(
    case: Case,
    *,
    element_size: float,
    cycles: int,
    crack_extension: float,
    k_max: float | None,
    growth: Growth | None,
    duration: float | None,
    peak_wppm: float | None,
) -> list[str]:
    """All warnings about a run.

    Lengths are in m, and `k_max`, the last cycle's, in Pa m^0.5. `duration` is the specimen's
    time in s, or None if the run has not finished.
    """
    warnings = [
        *_domain(case),
        *_mesh(case, element_size),
        *_yielding(case, crack_extension, k_max),
    ]
    if growth is not None:
        warnings += _growth(case, growth, crack_extension)
    if duration:
        speed = growth.rate * case.loading.frequency if growth and growth.rate else 0.0
        warnings += _layer(case, element_size, duration, max(speed, crack_extension / duration))
    material = case.material
    if case.hydrogen and (peak_wppm or 0) * material.wppm > _DILUTE * case.hydrogen.lattice_sites:
        warnings.append(
            f"The lattice concentration reached {peak_wppm:.3g} wppm, which is not dilute. At a "
            "sharp stationary tip it grows without limit as the mesh is refined, and drains the "
            "metal around it: give the tip a geometry.notch_radius."
        )
    if material.yield_stress and math.isfinite(material.flow_exponent) and cycles > _LONG_LIFE:
        warnings.append(
            f"A finite material.flow_exponent has no elastic range, and over {cycles:,} cycles "
            "the plastic strain that each one leaves can add up and slow the crack. "
            "Use flow_exponent = inf for long lives."
        )
    return warnings


def _unbounded(case: Case) -> Iterator[str]:
    assert case.cohesive is not None
    radius, large = case.geometry.outer_radius, case.cohesive.scales(conditions(case)).outer_radius
    if radius and radius * _SLACK < large:
        yield (
            "Steady growth is that of an unbounded body, so geometry.outer_radius has no effect. "
            f"A radius below {length_text(large)} slows the crack: solver.steady = false shows it."
        )


def _domain(case: Case) -> Iterator[str]:
    if case.geometry.kind != "boundary_layer":
        return
    scale = scales(case)
    for length, name, wanted in (
        (scale.decay_length, "cohesive decay lengths", _DECAY_LENGTHS),
        (scale.plastic_zone, "plastic zones", _PLASTIC_ZONES),
    ):
        if length and scale.outer_radius and scale.outer_radius * _SLACK < wanted * length:
            yield (
                f"The domain is too small: its radius is {scale.outer_radius / length:.3g} {name}, "
                f"and results depend on it below {wanted}. Leave out geometry.outer_radius, or "
                f"raise it above {length_text(wanted * length)}."
            )


def _refine(case: Case, size: float) -> str:
    if case.geometry.kind == "mesh":
        return f"Refine the mesh along the ligament to below {length_text(size)}."
    return f"Set mesh.element_size below {length_text(size)}."


def _mesh(case: Case, element_size: float) -> Iterator[str]:
    scale, material = scales(case), case.material
    # A soft interface spreads the load over its decay length, and a smaller zone hardly yields.
    capped = (scale.plastic_zone or 0) < (scale.decay_length or 0) / 4
    for length, name, wanted in (
        (scale.decay_length, "cohesive decay length", _ELEMENTS_IN_DECAY_LENGTH),
        (None if capped else scale.plastic_zone, "plastic zone", _ELEMENTS_IN_PLASTIC_ZONE),
    ):
        if length and element_size * wanted > length * _SLACK:
            yield (
                f"The mesh is too coarse for the process zone: its elements are "
                f"{length_text(element_size)} long, and the {name} is {length_text(length)}. "
                f"{_refine(case, length / wanted)}"
            )
    notch, given = case.geometry.notch_radius, scale.element_size or 0.0
    if blunts_in_cycles(case) and not case.cohesive and 0 < notch < 2 * given:
        yield (
            f"The mesh is too coarse for the notch's root: its elements are {length_text(given)} "
            f"deep, and its radius is {length_text(notch)}. The plastic strain there, and the "
            f"hydrogen that it traps, are too low. {_refine(case, notch / 8)} That suits the first "
            "few cycles only, since thin cells fold sooner."
        )
    has_yield_surface = material.yield_stress and math.isinf(material.flow_exponent)
    if has_yield_surface and element_size * _SLACK < material.gradient_length / 8:
        yield (
            f"With flow_exponent = inf, elements of {length_text(element_size)} are too small "
            "for the gradient length: below an eighth of it the plastic strain gradient may not "
            "converge. Use a finite material.flow_exponent, or larger elements."
        )


def _strength_contrast(case: Case) -> float:
    """The share of the strength that depends on whether a point has the surface's hydrogen."""
    assert case.cohesive is not None
    lattice = np.array([case.initial_concentration, case.surface_concentration])
    law = case.cohesive.degradation_law
    if law is None or law.driver != "lattice":
        return float(lattice[0] != lattice[1])  # at worst, all of it
    weaker, stronger = np.sort(law.at_first(lattice, conditions(case)))
    return float(1 - weaker / stronger) if stronger else 0.0


def _layer(case: Case, element_size: float, duration: float, speed: float) -> Iterator[str]:
    """A surface condition reaches through a whole element at once, however thin its layer is."""
    scale, surface = scales(case), case.surface_concentration
    if surface is None or not scale.effective_diffusivity:
        return
    depth = math.sqrt(scale.effective_diffusivity * duration)
    if speed:
        depth = min(depth, scale.effective_diffusivity / speed)
    wanted = depth / _ELEMENTS_IN_DIFFUSION_LAYER
    if scale.decay_length:
        # The interface spreads the load, so a thin layer is harmless in a fine mesh.
        if not (contrast := _strength_contrast(case)):
            return
        wanted = max(wanted, _MISPLACED_STRENGTH * scale.decay_length / contrast)
    elif surface == case.initial_concentration:
        return
    if element_size > wanted:
        yield (
            f"The mesh is too coarse for the diffusion layer: the surface condition reaches about "
            f"{length_text(depth)} ahead of the tip, and elements of {length_text(element_size)} "
            f"overstate its effect. {_refine(case, wanted)}"
        )


def _yielding(case: Case, extension: float, k_max: float | None) -> Iterator[str]:
    width, length = case.geometry.width or case.geometry.wall_thickness, case.geometry.crack_length
    yield_stress = case.material.yield_stress
    # Until the crack grows, say just what was said before the run.
    k_max = k_max if extension and k_max else scales(case).k_max
    if not (width and length and yield_stress and k_max):
        return
    ligament = max(width - length - extension, 0.0)
    needed = 4 / math.pi * (k_max / yield_stress) ** 2
    if ligament < needed:
        when = "by the end" if extension else "from the start"
        yield (
            f"The specimen is outside small-scale yielding {when}: its ligament is "
            f"{length_text(ligament)}, and ASTM E647 asks for {length_text(needed)} at "
            f"Kmax = {k_max / 1e6:.3g} MPa m^0.5. K does not describe this crack tip."
        )


def _growth(case: Case, growth: Growth, extension: float) -> Iterator[str]:
    if extension > 0 and growth.points < _POINTS_IN_WINDOW:
        yield (
            f"The mesh is too coarse for this crack extension: {growth.points} failed points lie "
            f"in the window of the growth rate, and {_POINTS_IN_WINDOW} are needed to trust it. "
            "Let the crack grow further, or use smaller elements."
        )
    elif growth.rate and growth.halves and not under_changing_load(case):
        first, second = growth.halves
        if abs(first - second) > _UNSTEADY * growth.rate:
            yield (
                f"Growth is not steady: the rate is {first:.3g} m/cycle in the first half of the "
                f"window and {second:.3g} in the second. Raise stop.crack_extension."
            )
