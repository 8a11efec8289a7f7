"""The look shared by all pictures, and how they are saved."""

import contextlib
import io
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageOps

from hydrocz.errors import RunError
from hydrocz.results.files import write_atomic

DELTA_K = r"$\Delta K$ (MPa$\sqrt{\mathrm{m}}$)"
RATE = r"d$a$/d$N$ (m/cycle)"

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>P"
_BORDER = 0.1  # inches
_PNG: Any = {"compress_level": 3}
_SETTINGS: Any = {
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.titlesize": 9,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "figure.constrained_layout.use": False,
    "figure.autolayout": False,
    "text.usetex": False,
    "text.parse_math": True,
}


@contextlib.contextmanager
def picture(
    path: Path, width: float = 4.4, height: float = 3.4, **margins: float
) -> Iterator[Figure]:
    """A figure, sized in inches, that is saved to `path` as a PNG file when the block ends.

    `margins` for `subplots_adjust` spare the search for a layout, which is half of the cost.
    """
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width, height), dpi=200, layout=None if margins else "constrained")
        if margins:
            figure.subplots_adjust(**margins)
        FigureCanvasAgg(figure)
        yield figure
        _spare_mathtext(figure)
        image = _cropped(figure) if margins else _laid_out(figure)
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise RunError(f"Cannot write pictures to {path.parent}: {error.strerror}.") from error
    write_atomic(path, image)


def _laid_out(figure: Figure) -> bytes:
    """The axes are laid out alone, and the canvas then grows to take in their legends."""
    legends = [box for axes in figure.axes if (box := axes.get_legend())]
    for box in legends:
        box.set_in_layout(False)
    everything = figure.get_default_bbox_extra_artists() + legends
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine(None)
    extent, file = figure.get_tightbbox(bbox_extra_artists=everything), io.BytesIO()
    figure.savefig(file, format="png", bbox_inches=extent.padded(_BORDER), pil_kwargs=_PNG)
    return file.getvalue()


def _cropped(figure: Figure) -> bytes:
    """To cut a wide blank border off is quicker than to measure every label beforehand."""
    whole, file = io.BytesIO(), io.BytesIO()
    figure.savefig(whole, format="tiff", bbox_inches=figure.bbox_inches.padded(0.8))
    image = Image.open(whole).convert("RGB")
    drawn = image.crop(ImageOps.invert(image).getbbox())
    framed = ImageOps.expand(drawn, round(_BORDER * figure.dpi), "white")
    framed.save(file, "png", dpi=(figure.dpi,) * 2, **_PNG)
    return file.getvalue()


def _spare_mathtext(figure: Figure) -> None:
    """Typeset numbers as mathematics only beside a power of ten: it is most of a picture's cost."""
    for axes in (each for outer in figure.axes for each in (outer, *outer.child_axes)):
        for axis in axes.xaxis, axes.yaxis:
            formatter = axis.get_major_formatter()
            if isinstance(formatter, ticker.ScalarFormatter):
                largest = max(map(abs, axis.get_view_interval()))
                formatter.set_useMathText(not 0.1 < largest < 5e4)


def literal(text: object, width: int = 60) -> str:
    """A user's text, wrapped, in a form that matplotlib draws as it is."""
    wrapped = textwrap.fill(str(text), width, max_lines=4, placeholder="…").replace("$", r"\$")
    # A legend leaves out a label that starts with an underscore.
    return f" {wrapped}" if wrapped.startswith("_") else wrapped


def look(index: int) -> dict[str, Any]:
    """The colour and marker of a series."""
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def legend(axes: Axes, title: str | None = None) -> None:
    """A legend beside the axes, where it hides nothing."""
    count = len(axes.get_legend_handles_labels()[0])
    if count:
        axes.legend(
            loc="upper left",
            bbox_to_anchor=(1.02, 1),
            borderaxespad=0,
            title=title,
            title_fontsize=8,
            alignment="left",
            ncols=1 + (count - 1) // 24,
        )


def plain_log_ticks(axis: Any) -> None:
    """Label a short logarithmic axis 10, 20, 30 rather than in powers of ten."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high / low < 40 and low > 1e-3 and high < 1e4:
        plain = ticker.FuncFormatter(lambda value, _: f"{value:g}")
        axis.set_major_formatter(plain)
        if high / low < 2.5:
            axis.set_minor_locator(ticker.NullLocator())
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        else:
            shown = "23456789" if high / low < 5 else "2357"
            axis.set_minor_formatter(lambda v, _: f"{v:g}" if f"{v:e}"[0] in shown else "")


def length_unit(length: float) -> tuple[float, str]:
    """The factor from metres to a unit that suits `length`, and that unit's name."""
    if length >= 0.5:
        return 1.0, "m"
    return (1e3, "mm") if length >= 5e-4 else (1e6, "µm")
