"""Conventional mechanism-based strain gradient plasticity (CMSG) at material points.

Symmetric tensors are Mandel vectors (xx, yy, zz, √2 xy), so that a double contraction is a dot
product. Stresses are in Pa and lengths in m.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from hydrocz.errors import InputError
from hydrocz.laws.hardening.base import HardeningCurve
from hydrocz.laws.variables import Variable

type Tensor = tuple[float, float, float, float]

# The internal variables of a point, in the kernel's order.
INTERNAL = {
    "plastic_strain": Variable(size=4, jump="shakedown", output=False),
    "backstress": Variable(size=4, jump="shakedown", output=False),
    "equivalent_strain": Variable(jump="shakedown", output=False),
}
INTERNAL_SIZE = sum(variable.size for variable in INTERNAL.values())

# The hardening curve is sampled at this step in ln(1 + E εp/σy), up to this plastic strain.
_CURVE_STEP = 1 / 256
_LARGEST_STRAIN = 1e6
_ROOT = math.sqrt(1.5)
# Flow slower than this share of the strain increment is below round-off in the stress.
_NEGLIGIBLE_FLOW = 1e-13
# Flow that slows itself by less than this share is taken at the trial stress, to second order.
_EXPLICIT_FLOW = 1e-5


class Solid(NamedTuple):
    """Constants of the bulk. An infinite yield stress makes it elastic."""

    youngs_modulus: float
    poissons_ratio: float
    yield_stress: float = math.inf
    # At each sample of the hardening curve, σ/σy and its change over a step.
    curve: np.ndarray = np.array([[1.0, 0.0], [1.0, 0.0]])
    # (σref/σy)² ℓ, in m.
    gradient_hardening: float = 0.0
    flow_exponent: float = math.inf
    kinematic_modulus: float = 0.0
    recall: float = 0.0


def solid_of(material: HardeningCurve) -> Solid:
    """The constants of a material. Its curve is sampled, so that it need not be compiled."""
    elastic = material.youngs_modulus, material.poissons_ratio
    if (yield_stress := material.yield_stress) is None:
        return Solid(*elastic)
    yield_strain = yield_stress / material.youngs_modulus
    samples = np.arange(math.log1p(_LARGEST_STRAIN / yield_strain) / _CURVE_STEP)
    ratio, nudged, further = (
        material.stress(yield_strain * np.expm1(_CURVE_STEP * (samples + nudge))) / yield_stress
        for nudge in (0.0, 0.01, 0.02)
    )
    rises = np.diff(ratio)
    if not (abs(ratio[0] - 1) < 1e-9 and np.isfinite(ratio).all() and rises.min() > -1e-12):
        raise InputError(
            f'material.hardening: the curve "{material.hardening}" must start at the yield stress, '
            f"and be finite and never fall up to a plastic strain of {_LARGEST_STRAIN:g}."
        )
    # The limit keeps the cubics from overshooting at a kink (Fritsch and Carlson 1980).
    steepest = 3 * np.minimum(np.r_[rises, rises[-1]], np.r_[rises[0], rises])
    slopes = np.clip((4 * nudged - 3 * ratio - further) / 0.02, 0, np.maximum(steepest, 0))
    # σref is the stress at a total strain of 1.
    reference = material.stress(np.array([max(1 - yield_strain, 0.0)]))[0] / yield_stress
    kinematic = material.kinematic_hardening
    return Solid(
        *elastic,
        yield_stress,
        np.column_stack([ratio, slopes]),
        float(reference**2 * material.gradient_length),
        material.flow_exponent,
        kinematic.modulus if kinematic else 0.0,
        kinematic.recall if kinematic else 0.0,
    )


# Tensors are passed as tuples, which stay in registers. Small arrays would be twice as slow.
@njit(cache=True)
def _row(array: np.ndarray, i: int, start: int = 0) -> Tensor:
    return array[i, start], array[i, start + 1], array[i, start + 2], array[i, start + 3]


@njit(cache=True, inline="always")
def _dot(a: Tensor, b: Tensor) -> float:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


@njit(cache=True, inline="always")
def _difference(a: Tensor, b: Tensor, factor: float = 1.0) -> Tensor:
    """factor (a − b)."""
    f = factor
    return f * (a[0] - b[0]), f * (a[1] - b[1]), f * (a[2] - b[2]), f * (a[3] - b[3])


@njit(cache=True, inline="always")
def _deviator(a: Tensor) -> Tensor:
    mean = (a[0] + a[1] + a[2]) * (1.0 / 3.0)
    return a[0] - mean, a[1] - mean, a[2] - mean, a[3]


@njit(cache=True, error_model="numpy", forceinline=True)
def _flow(solid: Solid, strain: float, gradient: float) -> tuple[float, float]:
    """The flow stress and its slope against the equivalent plastic strain."""
    yield_strain, curve = solid.yield_stress / solid.youngs_modulus, solid.curve
    position = math.log(1.0 + strain / yield_strain) / _CURVE_STEP
    # Written so that NaN, from an iterate that has strayed, reads no memory beyond the curve.
    k = int(position) if 0.0 < position < len(curve) - 1 else 0
    if position >= len(curve) - 1:
        k, position = len(curve) - 2, len(curve) - 1.0
    t, first, last, rise = position - k, curve[k, 1], curve[k + 1, 1], curve[k + 1, 0] - curve[k, 0]
    square, cube = 3.0 * rise - 2.0 * first - last, first + last - 2.0 * rise
    stored = curve[k, 0] + t * (first + t * (square + t * cube))
    slope = (first + t * (2.0 * square + 3.0 * t * cube)) / (_CURVE_STEP * (yield_strain + strain))
    ratio = math.sqrt(stored * stored + solid.gradient_hardening * gradient)
    return solid.yield_stress * ratio, solid.yield_stress * slope * stored / ratio


@njit(cache=True, error_model="numpy")
def flow_stress(solid: Solid, strain: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """σf in Pa, from the equivalent plastic strain and the effective gradient ηp in 1/m."""
    stress = np.empty(len(strain))
    for i in range(len(strain)):
        stress[i] = _flow(solid, strain[i], gradient[i])[0]
    return stress


@njit(cache=True, error_model="numpy")
def effective_gradient(gradient: np.ndarray) -> np.ndarray:
    """ηp in 1/m, from the plastic strain's gradient indexed [point, direction, component]."""
    effective, by_direction = np.empty(len(gradient)), gradient.reshape(-1, 4)
    for i in range(len(gradient)):
        xx_x, yy_x, zz_x, xy_x = _row(by_direction, 2 * i)
        xx_y, yy_y, zz_y, xy_y = _row(by_direction, 2 * i + 1)
        square = xx_x**2 + yy_y**2 + 2.0 * (xx_y**2 + yy_x**2) + 3.0 * (zz_x**2 + zz_y**2)
        square += (math.sqrt(2.0) * xy_x - xx_y) ** 2 + (math.sqrt(2.0) * xy_y - yy_x) ** 2
        effective[i] = 0.5 * math.sqrt(square)
    return effective


@njit(cache=True, error_model="numpy", inline="always")
def _power(base: float, exponent: float) -> float:
    whole = int(exponent)
    if whole != exponent:
        return base**exponent
    result = 1.0
    while whole:
        if whole & 1:
            result *= base
        base *= base
        whole >>= 1
    return result


@njit(cache=True, error_model="numpy", forceinline=True)
def _plastic_increment(
    solid: Solid,
    products: tuple[float, float, float],
    strain: float,
    gradient: float,
    start_flow: float,
    increment: float,
) -> tuple[float, float, float]:
    """Solve the backward-Euler flow rule; return Δεp, σe and the stiffness that resists Δεp.

    `products` are s·s, s·α and α·α of the trial deviator s and the old backstress α, and
    `increment` is Δε̄. The unknown is σe/σf for a finite exponent and Δεp for a yield surface.
    """
    ss, sa, aa = products
    three_mu = 1.5 * solid.youngs_modulus / (1.0 + solid.poissons_ratio)
    m = solid.flow_exponent
    viscous = m < math.inf
    unknown = min(_ROOT * math.sqrt(ss - 2.0 * sa + aa) / start_flow, 1.0) if viscous else 0.0
    if viscous:
        plastic = increment * _power(unknown, m)
        if (
            unknown < 1.0
            and m * plastic * (three_mu + solid.kinematic_modulus) < _EXPLICIT_FLOW * start_flow
        ):
            return plastic, unknown * start_flow, three_mu
    ceiling = _ROOT * (math.sqrt(ss) + math.sqrt(aa))
    low, high = 0.0, ceiling / (start_flow if viscous else three_mu)
    for _ in range(200):
        ratio = unknown if viscous else 1.0
        plastic = increment * _power(ratio, m) if viscous else unknown
        flow, hardening = start_flow, 0.0
        if not viscous or plastic * three_mu > 1e-11 * start_flow:
            flow, hardening = _flow(solid, strain + plastic, gradient)
        kept = 1.0 / (1.0 + solid.recall * plastic)
        norm = math.sqrt(ss - 2.0 * kept * sa + kept * kept * aa)
        effective = _ROOT * norm - (three_mu + solid.kinematic_modulus * kept) * plastic
        recovery = _ROOT * solid.recall * (sa - kept * aa) / norm
        stiffness = three_mu + (solid.kinematic_modulus - recovery) * kept**2 + hardening * ratio
        excess = effective - flow * ratio
        if abs(excess) <= 1e-11 * flow + 1e-14 * ceiling:
            return plastic, effective, stiffness
        if excess > 0.0:
            low = unknown
        else:
            high = unknown
        unknown += excess / (stiffness * m * plastic / ratio + flow if viscous else stiffness)
        if not low < unknown < high:
            unknown = 0.5 * (low + high)
    return math.nan, math.nan, math.nan


@njit(cache=True, error_model="numpy")
def update_stress(
    solid: Solid,
    strain: np.ndarray,
    old_strain: np.ndarray,
    old: np.ndarray,
    gradient: np.ndarray,
    flow: np.ndarray,
    stress: np.ndarray,
    new: np.ndarray,
    tangent: np.ndarray,
) -> None:
    """Integrate one step at every point, into `stress`, `new` and, unless it is empty, `tangent`.

    `old` and `new` are internal variables. `gradient` (ηp) and `flow` (σf) are those at the start
    of the step. The tangent is the consistent one, which a finite exponent makes unsymmetric.
    """
    two_mu = solid.youngs_modulus / (1.0 + solid.poissons_ratio)
    bulk = solid.youngs_modulus / (3.0 - 6.0 * solid.poissons_ratio)
    m = solid.flow_exponent
    threshold = _NEGLIGIBLE_FLOW ** (2.0 / m) / 1.5
    for i in range(len(strain)):
        total, back = _row(strain, i), _row(old, i, 4)
        trial = _difference(_deviator(total), _row(old, i), two_mu)
        mean = bulk * (total[0] + total[1] + total[2])
        for a in range(4):
            stress[i, a] = trial[a] + mean * (a < 3)
        ss, sa, aa = _dot(trial, trial), _dot(trial, back), _dot(back, back)
        for a in range(INTERNAL_SIZE):
            new[i, a] = old[i, a]
        if len(tangent):
            for a in range(4):
                for b in range(4):
                    tangent[i, a, b] = bulk - two_mu / 3.0 if a < 3 and b < 3 else 0.0
                tangent[i, a, a] += two_mu
        if not ss - 2.0 * sa + aa > threshold * flow[i] ** 2:
            continue

        step = _deviator(_difference(total, _row(old_strain, i)))
        dd = _dot(step, step)
        plastic, effective, stiffness = _plastic_increment(
            solid, (ss, sa, aa), old[i, 8], gradient[i], flow[i], math.sqrt(dd / 1.5)
        )
        if plastic == 0.0:
            continue
        kept = 1.0 / (1.0 + solid.recall * plastic)
        norm = math.sqrt(ss - 2.0 * kept * sa + kept * kept * aa)
        recalled = kept * back[0], kept * back[1], kept * back[2], kept * back[3]
        normal = _difference(trial, recalled, 1.0 / norm)
        for a in range(4):
            flowed = _ROOT * plastic * normal[a]
            stress[i, a] -= two_mu * flowed
            new[i, a] += flowed
            new[i, 4 + a] = kept * (old[i, 4 + a] + solid.kinematic_modulus * flowed / 1.5)
        new[i, 8] += plastic
        if not len(tangent):
            continue

        along = (sa - kept * aa) / norm
        turn = plastic * solid.recall * kept**2 / norm
        for b in range(4):
            drive = two_mu * _ROOT * normal[b]
            if m < math.inf:
                drive += effective * step[b] / (m * dd)
            slope = plastic * drive / (stiffness * plastic + effective / m)
            for a in range(4):
                deviator = (a == b) - (1.0 / 3.0 if a < 3 and b < 3 else 0.0)
                direction = normal[a] + turn * (old[i, 4 + a] - along * normal[a])
                rotation = plastic * two_mu * (deviator - normal[a] * normal[b]) / norm
                tangent[i, a, b] -= two_mu * _ROOT * (direction * slope + rotation)
