"""Curves of one run: how the crack grew, and the state along the ligament."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hydrocz.case import scales
from hydrocz.plots.rates import Overlay, rate_picture
from hydrocz.plots.rendering import tip_of
from hydrocz.plots.style import length_unit, literal, look, picture
from hydrocz.results.growth import DELTA_K
from hydrocz.results.reader import Results

_K = r"$K$ (MPa$\sqrt{\mathrm{m}}$)"
# How far ahead of a steady tip its profiles are drawn.
_DECAY_LENGTHS = 100
# What is followed at a stationary crack, without and with hydrogen.
_PEAKS = (
    ("peak_stress", "peak_hydrostatic_stress_MPa", "Peak hydrostatic stress (MPa)"),
    ("peak_hydrogen", "peak_lattice_concentration_wppm", "Peak lattice hydrogen (wt ppm)"),
)
# A panel for each: its label, whether it is logarithmic, and its columns with their names.
_PROFILES = (
    (
        "Stress (MPa)",
        False,
        {
            "opening_stress_MPa": "opening",
            "hydrostatic_stress_MPa": "hydrostatic",
            "traction_MPa": "traction",
        },
    ),
    ("Damage", False, {"damage": ""}),
    ("Lattice hydrogen (wt ppm)", False, {"lattice_concentration_wppm": ""}),
    ("Trapped hydrogen (wt ppm)", False, {"trapped_concentration_wppm": ""}),
    ("Equivalent plastic strain", True, {"plastic_strain": ""}),
    (r"GND density (m$^{-2}$)", True, {"gnd_density_per_m2": ""}),
)


def draw_run(results: Results, output: Path, overlay: Overlay) -> Iterator[Path]:
    """Draw what the results hold, and yield each file."""
    if len(results.history.get("cycle", ())) and not results.case.solver.steady:
        yield _history(results, output)
    curve = results.growth_curve
    if curve and len(curve["delta_k_MPa_sqrt_m"]):
        points = curve["delta_k_MPa_sqrt_m"], curve["growth_rate_m_per_cycle"]
    elif overlay and results.growth_rate and results.summary[DELTA_K]:
        points = np.array([results.summary[DELTA_K]]), np.array([results.growth_rate])
    else:
        points = None
    if points:
        with rate_picture(output / "growth_rate.png", overlay) as axes:
            axes.plot(*points, ls="", label="computed", **look(0))
        yield output / "growth_rate.png"
    if len(results.ligament.get("x_m", ())):
        yield _ligament(results, output / "ligament.png")


def _rate_text(rate: float) -> str:
    digits, power = f"{rate:.2e}".split("e")
    return rf"d$a$/d$N = {digits} \times 10^{{{int(power)}}}$ m/cycle"


def _history(results: Results, output: Path) -> Path:
    history, case = results.history, results.case
    cyclic, extension = case.loading.kind == "cyclic", history["crack_extension_m"]
    factor, unit = length_unit(extension.max() or 1e-3)
    grown = extension * factor, rf"Crack extension $\Delta a$ ({unit})"
    cycles, k = (history["cycle"], "Cycles $N$"), (history["k_max_MPa_sqrt_m"], _K)
    if case.cohesive is None:
        name, column, label = _PEAKS[case.hydrogen is not None]
        x, y = cycles if cyclic else (history["time_s"], "Time (s)"), (history[column], label)
    elif cyclic:
        name, x, y = "crack_extension", cycles, grown
    else:
        name, x, y = "resistance_curve", grown, k
    with picture(output / f"{name}.png") as figure:
        axes = figure.subplots()
        axes.plot(x[0], y[0], color=look(0)["color"], marker="o" if len(x[0]) == 1 else "")
        axes.set(xlabel=x[1], ylabel=y[1])
        axes.set_xlim(left=min(0, -0.02 * x[0].max()) if name == "resistance_curve" else 0)
        axes.set_title(literal(case.name or ""), loc="left")
        if cyclic and results.growth_rate:
            rate = "mean " * (results.growth_curve is not None) + _rate_text(results.growth_rate)
            axes.text(0.04, 0.95, rate, transform=axes.transAxes, va="top")
    return output / f"{name}.png"


def _ligament(results: Results, path: Path) -> Path:
    ligament = results.ligament
    x = ligament["x_m"]
    extension = tip_of(results)
    decay = scales(results.case).decay_length if results.case.solver.steady else None
    factor, unit = length_unit(extension or (decay and 4 * decay) or x[-1] / 100)
    panels = [
        (label, logarithmic, shown)
        for label, logarithmic, columns in _PROFILES
        if (shown := {c: n for c, n in columns.items() if np.any(np.abs(ligament.get(c, 0)) > 0)})
    ] or [("Stress (MPa)", False, {"opening_stress_MPa": ""})]
    # A grown crack is seen best on an even scale, and the field of a stationary one by decades.
    seen = (
        x <= 3 * extension
        if extension
        else (x > 0) & (x <= (_DECAY_LENGTHS * decay if decay else x))
    )
    rows, columns = (len(panels) + 1) // 2, min(len(panels), 2)
    height = 0.4 + 2.1 * rows
    margins = {"left": 0.1, "right": 1, "bottom": 0.3 / height, "top": 1 - 0.35 / height}
    with picture(path, 3.5 * columns, height, **margins, wspace=0.33, hspace=0.22) as figure:
        for index, (label, logarithmic, shown) in enumerate(panels):
            axes = figure.add_subplot(rows, columns, index + 1)
            for number, (column, name) in enumerate(shown.items()):
                style = {"color": look(number)["color"], "ls": ("-", "--", ":")[number]}
                axes.plot(x[seen] * factor, ligament[column][seen], label=name, **style)
            axes.set(ylabel=label, xscale="linear" if extension else "log", xmargin=0)
            values = ligament[next(iter(shown))][seen]
            if logarithmic and values.max() > 0:
                axes.set_yscale("log")
                # The peak at a notch root may be decades above all that is wide enough to see.
                wide = values[x[seen] > extension / 30].max(initial=0) or values.max()
                axes.set_ylim(max(values.min(), 1e-5 * wide) / 2, 2 * values.max())
            if extension:
                axes.axvline(extension * factor, color="0.6", lw=0.7, zorder=0)
            if len(shown) > 1:
                axes.legend()
            if index >= len(panels) - columns:
                axes.set_xlabel(f"$x$ from the {'moving' if decay else 'initial'} tip ({unit})")
        tip = "; the grey line is the crack tip" if extension else ""
        title = f"The ligament at the last peak load{tip}"
        if decay:
            ending = _rate_text(results.growth_rate) if results.growth_rate else results.status
            title = f"The ligament at the peak load in steady growth: {ending}"
        figure.suptitle(title, fontsize=9, y=1 - 0.05 / height)
        figure.align_ylabels()
    return path
