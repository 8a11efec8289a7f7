"""Pictures of a sweep: curves against each varied key, and maps over pairs of them."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from hydrocz.plots.rates import Overlay, rate_picture
from hydrocz.plots.style import DELTA_K, RATE, legend, literal, look, picture, plain_log_ticks
from hydrocz.results import growth
from hydrocz.results.paris import LOAD_KEYS, fit_paris

_DELTA_K = "loading.delta_k"
_QUANTITIES = {
    "growth_rate": ("growth_rate_m_per_cycle", RATE),
    "acceleration": ("acceleration", "Acceleration by hydrogen"),
}
# For a sweep in which no crack has a rate, such as one of stationary cracks.
_FALLBACK = {
    "peak_hydrogen": ("peak_lattice_concentration_wppm", "Peak lattice hydrogen (wt ppm)"),
    "peak_plastic_strain": ("peak_plastic_strain", "Peak equivalent plastic strain"),
    "crack_extension": ("crack_extension_m", "Crack extension (m)"),
    "peak_temperature": ("peak_temperature_K", "Temperature of the highest peak (K)"),
    "released_hydrogen": ("released_wppm", "Hydrogen released (wt ppm)"),
    "steady_flux": ("steady_flux_mol_per_m2_s", "Steady flux (mol/(m² s))"),
    "apparent_diffusivity": ("apparent_diffusivity_m2_per_s", "Apparent diffusivity (m²/s)"),
}
_MOST_CURVES = 28
_MOST_PANELS = 12


@dataclass(frozen=True)
class _Key:
    """A varied key, with its label and place on an axis for each row."""

    name: str
    title: str
    labels: list[str]
    places: np.ndarray
    numeric: bool
    prefix: str = ""  # of its name in a legend

    @property
    def slug(self) -> str:
        return re.sub(r"[^A-Za-z0-9_-]+", "_", self.name)[-80:]

    @property
    def logarithmic(self) -> bool:
        low, high = self.places.min(), self.places.max()
        return self.numeric and low > 0 and (high >= 20 * low or self.name == _DELTA_K)

    def dress(self, axes: Axes, which: str) -> None:
        axis = getattr(axes, f"{which}axis")
        axis.set_label_text(self.title)
        if self.logarithmic:
            axes.set(**{f"{which}scale": "log"})
            plain_log_ticks(axis)
        if not self.numeric:
            ticks = dict(zip(self.places, self.labels, strict=True))
            axis.set_ticks(list(ticks), [literal(label, 14) for label in ticks.values()])


def _key(entry: dict[str, Any], shape: Sequence[int], position: int) -> _Key:
    # The rows run through the combinations with the last key changing fastest.
    choice = np.indices(shape)[position].ravel()
    numeric = entry["numbers"] is not None
    unit = f" ({entry['unit']})" if entry["unit"] and numeric else ""
    return _Key(
        entry["key"],
        DELTA_K if entry["key"] == _DELTA_K and numeric else literal(entry["key"] + unit),
        [entry["labels"][index] for index in choice],
        np.array(entry["numbers"])[choice] if numeric else choice,
        numeric,
    )


def _groups(keys: Sequence[_Key], count: int) -> dict[str, np.ndarray]:
    """The rows that share their values of these keys."""
    rows = defaultdict(list)
    for row in range(count):
        rows[", ".join(key.labels[row] for key in keys)].append(row)
    return {label: np.array(members) for label, members in rows.items()}


def draw_sweep(
    varied: list[dict[str, Any]], table: dict[str, np.ndarray], output: Path, overlay: Overlay
) -> Iterator[Path]:
    """Draw from the record of the varied keys and results.csv, and yield each file."""
    shape = [len(entry["labels"]) for entry in varied]
    keys = [_key(entry, shape, i) for i, entry in enumerate(varied) if shape[i] > 1]
    keys = keys or [_key(varied[0], shape, 0)]
    # The rate of a run that was cut off, or that failed, is not a result.
    ended = np.isin(table["status"], ["finished", "arrested", "unstable"])
    load = next((k for name in LOAD_KEYS for k in keys if k.name == name and k.numeric), None)
    delta_k = table[growth.DELTA_K]
    # On a specimen or under blocks, a rate does not belong to the ΔK that the case names.
    rated = ended & (table[_QUANTITIES["growth_rate"][0]] > 0)
    named = load if load and load.name == _DELTA_K else None
    if named and not np.allclose(named.places[rated], delta_k[rated], rtol=1e-6):
        load = replace(named, title=f"Nominal {DELTA_K}", prefix="nominal ")
        keys = [load if key is named else key for key in keys]

    def present(quantities: dict[str, tuple[str, str]]) -> list[tuple[str, np.ndarray, str]]:
        return [
            (name, np.where(ended, table[column], np.nan), label)
            for name, (column, label) in quantities.items()
            if column in table and np.any(table[column][ended] > 0)
        ]

    for name, values, label in present(_QUANTITIES) or present(_FALLBACK):
        for key in keys:
            others = [other for other in keys if other is not key]
            paris = name == "growth_rate" and key is load
            groups = list(_groups(others, len(values)).items())
            title = literal(", ".join(other.prefix + other.name for other in others), 45) or None
            for page, curves in _pages(groups, _MOST_CURVES):
                path = output / f"{name}_vs_{key.slug}{page}.png"
                if not paris or key.name != _DELTA_K:
                    _curves(path, key, values, label, curves, title)
                    yield path
                if paris and any(np.any(values[rows] * delta_k[rows] > 0) for _, rows in curves):
                    path = output / f"growth_rate_vs_loading_delta_k{page}.png"
                    _paris_curves(path, delta_k, values, curves, title, overlay)
                    yield path
        for x, y in itertools.combinations([k for k in keys if len(set(k.places)) > 1], 2):
            others = [other for other in keys if other is not x and other is not y]
            for page, panels in _pages(list(_groups(others, len(values)).items()), _MOST_PANELS):
                path = output / f"{name}_map_{x.slug}_{y.slug}{page}.png"
                prefix = "".join(other.prefix for other in others)
                _maps(path, x, y, values, label, [(prefix + n, rows) for n, rows in panels])
                yield path


def _pages[T](items: list[T], size: int) -> Iterator[tuple[str, Sequence[T]]]:
    """A few pictures' worth of items, with a suffix for each file: more would help nobody."""
    pages = list(itertools.batched(items, size))
    for number, page in enumerate(pages[:4], start=1):
        yield (f"_{number}_of_{len(pages)}" if len(pages) > 1 else ""), page


type _Series = Sequence[tuple[str, np.ndarray]]


def _paris_curves(
    path: Path,
    ranges: np.ndarray,
    rates: np.ndarray,
    curves: _Series,
    title: str | None,
    overlay: Overlay,
) -> None:
    with rate_picture(path, overlay, title) as axes:
        for index, (label, rows) in enumerate(curves):
            rows = rows[ranges[rows] > 0]
            delta_k = ranges[rows]
            text = literal(label) or "computed"
            if law := fit_paris(delta_k, rates[rows]):
                error = "" if law.exponent_error is None else f" ± {law.exponent_error:.2f}"
                text += f" ($m$ = {law.exponent:.2f}{error})"
                ends = np.sort(delta_k[rates[rows] > 0])[[0, -1]]
                axes.plot(ends, law.coefficient * ends**law.exponent, color=look(index)["color"])
            axes.plot(delta_k, rates[rows], ls="", label=text, **look(index))


def _spans_decades(values: np.ndarray) -> bool:
    return bool(np.nanmin(values) > 0 and np.nanmax(values) > 30 * np.nanmin(values))


def _curves(
    path: Path, key: _Key, values: np.ndarray, label: str, curves: _Series, title: str | None
) -> None:
    with picture(path) as figure:
        axes = figure.subplots()
        for index, (name, rows) in enumerate(curves):
            rows = rows[np.argsort(key.places[rows])]
            line = "-" if key.numeric else ""
            axes.plot(key.places[rows], values[rows], ls=line, label=literal(name), **look(index))
        axes.set(ylabel=label, yscale="log" if _spans_decades(values) else "linear")
        if not key.numeric:
            axes.set_xlim(-0.5, key.places.max() + 0.5)
        key.dress(axes, "x")
        legend(axes, title)


def _edges(key: _Key) -> np.ndarray:
    """The borders of the cells around a key's values."""
    centres = np.unique(np.log(key.places) if key.logarithmic else key.places)
    middles = (centres[1:] + centres[:-1]) / 2
    edges = np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]
    return np.exp(edges) if key.logarithmic else edges


def _refined(x: _Key, y: _Key, grid: np.ndarray, norm: Normalize) -> list[np.ndarray]:
    """A finer grid, linear on the scales of the picture: contours alone ignore a logarithm."""
    from scipy.interpolate import interpn  # slow to import

    lines = [np.unique(np.log(k.places) if k.logarithmic else k.places) for k in (y, x)]
    fine = [np.interp(np.linspace(0, len(v) - 1, 12 * len(v)), range(len(v)), v) for v in lines]
    shades = interpn(lines, np.asarray(norm(grid)), tuple(np.meshgrid(*fine, indexing="ij")))
    ys, xs = (np.exp(v) if key.logarithmic else v for v, key in zip(fine, (y, x), strict=True))
    return [xs, ys, np.clip(norm.inverse(shades), grid.min(), grid.max())]


def _maps(path: Path, x: _Key, y: _Key, values: np.ndarray, label: str, panels: _Series) -> None:
    (xs, column), (ys, row) = (np.unique(key.places, return_inverse=True) for key in (x, y))
    low, high = np.nanmin(values), np.nanmax(values)
    if _spans_decades(values):
        norm: Normalize = LogNorm(low, high)
        levels = np.geomspace(low, high, 13)
    else:
        levels = np.asarray(ticker.MaxNLocator(12).tick_values(low, high))
        norm = Normalize(levels[0], levels[-1])
    across = min(len(panels), 3)
    down = -(-len(panels) // across)
    with picture(path, 1.6 + 3.2 * across, 0.5 + 2.9 * down) as figure:
        for index, (name, rows) in enumerate(panels):
            axes = figure.add_subplot(down, across, index + 1, facecolor="0.85")
            grid = np.full((len(ys), len(xs)), np.nan)
            grid[row[rows], column[rows]] = values[rows]
            # Contours would invent values between categories, or around a case with no result.
            if x.numeric and y.numeric and min(grid.shape) > 2 and np.isfinite(grid).all():
                axes.contourf(*_refined(x, y, grid, norm), levels=levels, norm=norm)
                axes.plot(x.places[rows], y.places[rows], "w.", ms=4, mec="0.2", mew=0.3)
            else:
                axes.pcolormesh(_edges(x), _edges(y), grid, norm=norm)
            axes.margins(0)
            x.dress(axes, "x")
            y.dress(axes, "y")
            axes.tick_params(which="both", direction="out", top=False, right=False)
            axes.set_title(literal(name, 45))
        figure.colorbar(ScalarMappable(norm), ax=figure.axes, label=label)
