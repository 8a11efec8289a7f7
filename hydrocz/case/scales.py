"""The scales of a case, and the mesh settings that follow from them. All are in SI."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from hydrocz.case.case_values import CaseValues, conditions, initial_k
from hydrocz.case.sections import MAX_CELLS, Cycles
from hydrocz.laws import CohesiveScales

# The largest shares of the outer radius, or of a specimen's ligament, that can be meshed.
PATH_SHARE = {"boundary_layer": 0.25, "compact_tension": 0.8, "pipe": 0.8}
NOTCH_SHARE = 0.05
ELEMENT_SHARE = 0.125
SMALLEST_SHARE = 1e-10


@dataclass(frozen=True)
class Scales:
    """A value is None where the case has no such scale; a user's mesh has no mesh settings."""

    k_max: float | None
    k0: float | None
    cohesive_energy: float | None
    decay_length: float | None
    plastic_zone: float | None
    effective_diffusivity: float | None
    diffusion_length: float | None
    occupancy: dict[str, float]
    outer_radius: float | None
    element_size: float | None
    grading: float | None
    path_length: float | None


def scales(case: CaseValues) -> Scales:
    material, modulus = case.material, conditions(case).modulus
    cohesive = case.cohesive.scales(conditions(case)) if case.cohesive else None
    k_max = _k_max(case)
    zone = None
    if k_max and material.yield_stress:
        zone = (k_max / material.yield_stress) ** 2 / (3 * math.pi)

    energy = decay = k0 = None
    if cohesive:
        energy, decay = cohesive.energy, modulus / cohesive.stiffness
        k0 = math.sqrt(modulus * energy) if energy else None

    diffusivity, occupancy = _trapping(case)
    loading = case.loading
    time = 1 / loading.frequency if loading.kind == "cyclic" else loading.duration + loading.hold
    reach = None if diffusivity is None else math.sqrt(diffusivity * time)
    mesh = (None,) * 4 if case.geometry.kind == "mesh" else _mesh(case, cohesive, zone)
    return Scales(k_max, k0, energy, decay, zone, diffusivity, reach, occupancy, *mesh)


def _mesh(
    case: CaseValues, cohesive: CohesiveScales | None, zone: float | None
) -> tuple[float | None, float, float, float]:
    """Outer radius, element size, grading and path length: as given, or by default."""
    geometry, mesh, modulus = case.geometry, case.mesh, conditions(case).modulus
    notch, room = geometry.notch_radius, _room(case, geometry.outer_radius)
    path = least_radius = 0.0
    if cohesive:
        least_radius = max(400 * (modulus / cohesive.stiffness), cohesive.outer_radius)
        usual = cohesive.settling_length
        if case.loading.kind != "cyclic" and cohesive.energy:
            usual = 2 * modulus * cohesive.energy / cohesive.strength**2
        extension = case.stop.crack_extension or usual
        path = mesh.path_length or min(2 * extension, PATH_SHARE[geometry.kind] * room)
        extension = min(extension, path)
        size = min(cohesive.element_size, extension / 12)
        size, grading = max(size, extension / 400), 0.4
    else:
        size, grading = room * 1e-4, 0.2
        if notch:
            size = notch / 8
            if blunts_in_cycles(case):
                yield_stress = case.material.yield_stress or math.inf
                opening = (_k_max(case) or 0.0) ** 2 / (2 * modulus * yield_stress)
                size = max(size, opening / 2)
        elif zone:
            size = min(zone / 200, case.material.gradient_length / 4 or math.inf)

    radius = None
    if geometry.kind == "boundary_layer":
        far = max(least_radius, 400 * (zone or 0), 100 * path, 30_000 * notch)
        radius = geometry.outer_radius or far
    size = mesh.element_size or min(size, ELEMENT_SHARE * _room(case, radius))
    return radius, size, mesh.grading or grading, path


def blunts_in_cycles(case: CaseValues) -> bool:
    """Whether a notch's root may move on in every cycle, so that thin cells there would fold."""
    conventional = case.material.kinematics == "finite" and not case.material.gradient_length
    return conventional and case.loading.kind == "cyclic"


def _room(case: CaseValues, outer_radius: float | None) -> float:
    """The distance from the tip to the boundary ahead of it."""
    geometry = case.geometry
    if (width := geometry.width or geometry.wall_thickness) and geometry.crack_length:
        return width - geometry.crack_length
    return outer_radius or math.inf


def _k_max(case: CaseValues) -> float | None:
    loading = case.loading
    peaks = [(loading.k_max, loading.force, loading.pressure, 1.0)]
    if loading.kind == "cyclic":
        cycles = [item for item in loading.sequence() if isinstance(item, Cycles)]
        peaks = [(c.delta_k, c.force_range, c.pressure_range, 1 - c.ratio) for c in cycles]
    found = [(initial_k(case, k, force, p) or 0.0) / share for k, force, p, share in peaks]
    return max(found) if all(found) else None


def _trapping(case: CaseValues) -> tuple[float | None, dict[str, float]]:
    """D_e and the occupancies in unstrained metal, at the initial or else the surface's C_L."""
    hydrogen = case.hydrogen
    if hydrogen is None:
        return None, {}
    lattice = (
        case.initial_concentration or case.surface_concentration or 0
    ) / hydrogen.lattice_sites
    capacity, occupancy = 1.0, {}
    for name, trap in hydrogen.traps.items():
        constant = trap.equilibrium_constant(case.temperature)
        density = trap.initial_density(case.material)
        occupancy[name] = constant * lattice / (1 + constant * lattice)
        capacity += density / hydrogen.lattice_sites * constant / (1 + constant * lattice) ** 2
    return hydrogen.lattice_diffusivity / capacity, occupancy


def meshing_problems(case: CaseValues) -> Iterator[tuple[str, str]]:
    """The keys that keep a built-in geometry from being meshed, each with the reason."""
    found, geometry = scales(case), case.geometry
    size, grading, path = found.element_size, found.grading, found.path_length
    if size is None or grading is None or path is None:
        return
    if found.outer_radius == 0:
        yield (
            "geometry.outer_radius",
            "missing, and needed since a sharp stationary crack in an elastic material has no "
            'length of its own; expected a length, such as "100 mm"',
        )
        return
    room = _room(case, found.outer_radius) * (1 + 1e-12)
    bound = "geometry.outer_radius" if found.outer_radius else "the ligament to the back face"
    share = PATH_SHARE[geometry.kind]
    extension = case.stop.crack_extension or 0

    def over(share: float) -> str:
        return f"must be at most {share * room * 1e3:.4g} mm, which is {share:g} of {bound}"

    if extension > share * room:
        yield "stop.crack_extension", over(share)
    elif path < extension * (1 - 1e-12):
        yield "mesh.path_length", f"must be at least stop.crack_extension ({extension * 1e3:g} mm)"
    if path > share * room:
        yield "mesh.path_length", over(share)
    if geometry.notch_radius > NOTCH_SHARE * room:
        yield "geometry.notch_radius", over(NOTCH_SHARE)
    if size > ELEMENT_SHARE * room:
        yield "mesh.element_size", over(ELEMENT_SHARE)
    elif 0 < path < size:
        yield "mesh.element_size", f"must be at most the refined path's length ({path * 1e3:g} mm)"

    # The integral of 1/(size + grading * distance)^2 over the half-plane around the path.
    growth = grading * room / size
    cells = path * room / (size**2 * (1 + growth))
    cells += math.pi / grading**2 * (math.log1p(growth) - growth / (1 + growth))
    if cells > MAX_CELLS and not case.solver.steady:  # steady growth has a mesh of its own
        yield (
            "mesh.element_size",
            f"{size:.3g} m with a grading of {grading:g} makes about {cells:.2g} cells, over the "
            f"limit of {MAX_CELLS:,}; raise either, or shorten the path",
        )
    for key, length in (
        ("mesh.element_size", size),
        ("geometry.notch_radius", geometry.notch_radius),
    ):
        if 0 < length < SMALLEST_SHARE * (geometry.width or geometry.outer_diameter or room):
            yield key, f"{length:.3g} m is too small to mesh, below {SMALLEST_SHARE:g} of the body"
