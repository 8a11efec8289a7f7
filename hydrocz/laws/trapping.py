"""Exchange of hydrogen between the lattice and traps.

Concentrations and densities share one unit, whichever it is. Arrays of traps are indexed
[point, trap].
"""

from typing import NamedTuple

import numpy as np
from numba import njit


class Traps(NamedTuple):
    """Lattice sites N_L; for each trap exp(−W_B/RT), and its release rate in 1/s.

    An infinite release rate is Oriani's equilibrium, a finite one McNabb-Foster kinetics.
    """

    lattice_sites: float
    constants: np.ndarray
    release_rates: np.ndarray


@njit(cache=True, error_model="numpy", inline="always")
def _exchange(traps: Traps, k: int, duration: float) -> tuple[float, float, float]:
    """For a backward-Euler step of trap k: the share it remembers, its capture and its blocking."""
    memory, renewal = 0.0, 1.0
    if traps.release_rates[k] < np.inf:
        memory = 1.0 / (1.0 + traps.release_rates[k] * duration)
        renewal = traps.release_rates[k] * duration * memory
    capture = renewal * traps.constants[k] / traps.lattice_sites
    return memory, capture, capture - renewal / traps.lattice_sites


@njit(cache=True, error_model="numpy", inline="always")
def _fill(
    exchange: tuple[float, float, float], lattice: float, density: float, old: float
) -> tuple[float, float]:
    """C_T after the step, and its slope against C_L."""
    memory, capture, blocking = exchange
    # Linear below zero, where an iterate may stray, so that the function stays monotonic.
    positive = max(lattice, 0.0)
    share = 1.0 / (1.0 + blocking * positive)
    trapped = (memory * min(old, density) + capture * density * positive) * share
    slope = (capture * density - blocking * trapped) * share
    return trapped + slope * (lattice - positive), slope


@njit(cache=True, error_model="numpy")
def fill_traps(
    traps: Traps, lattice: np.ndarray, density: np.ndarray, old: np.ndarray, duration: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """C_T after `duration` s at C_L = `lattice`, the total C_L + ΣC_T, and its slope D_L/D_e."""
    trapped = np.empty_like(density)
    total, capacity = lattice.copy(), np.ones_like(lattice)
    for k in range(density.shape[1]):
        exchange = _exchange(traps, k, duration)
        for i in range(len(lattice)):
            trapped[i, k], slope = _fill(exchange, lattice[i], density[i, k], old[i, k])
            total[i] += trapped[i, k]
            capacity[i] += slope
    return trapped, total, capacity


@njit(cache=True, error_model="numpy")
def solve_lattice(
    traps: Traps,
    target: np.ndarray,
    conductance: np.ndarray,
    start: np.ndarray,
    density: np.ndarray,
    old: np.ndarray,
    duration: float,
) -> np.ndarray:
    """The C_L at which (1 + conductance) C_L + ΣC_T equals `target`, searching from `start`."""
    lattice = np.maximum(start, 0.0)
    for i in range(len(lattice)):
        # The function is concave, so Newton's method converges from the left.
        for _ in range(200):
            slope = 1.0 + conductance[i]
            excess = slope * lattice[i] - target[i]
            for k in range(density.shape[1]):
                exchange = _exchange(traps, k, duration)
                trapped, more = _fill(exchange, lattice[i], density[i, k], old[i, k])
                excess += trapped
                slope += more
            change = excess / slope
            crosses_zero = change > lattice[i] > 0.0
            lattice[i] = 0.0 if crosses_zero else lattice[i] - change
            if not crosses_zero and not abs(change) > 1e-6 * abs(lattice[i]):
                break
    return lattice
