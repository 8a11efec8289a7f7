"""Runs the renderer beside this process, and hands over each image as soon as it is made."""

import contextlib
import json
import logging
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hydrocz.case import scales
from hydrocz.plots import renderer
from hydrocz.processes.fresh_interpreter import environment, how_it_ended, python_module
from hydrocz.results.reader import LAST_FIELDS, Results, read_results

type Images = Iterator[tuple[renderer.View, np.ndarray]]

_SECONDS = 600
_ERRORS = "errors.txt"

_log = logging.getLogger("hydrocz")


def tip_of(results: Results) -> float:
    """How far the crack has grown, in m."""
    return float(results.summary.get("crack_extension_m") or 0)


@contextlib.contextmanager
def rendering(run: Path) -> Iterator[Images]:
    """Start on the images of a folder's fields, if any. If they end early, a warning is logged."""
    if not (run / LAST_FIELDS).exists():
        yield iter(())
        return
    results = read_results(run)
    decay = scales(results.case).decay_length if results.case.solver.steady else 0.0
    with contextlib.ExitStack() as stack:
        try:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            arguments = run / LAST_FIELDS, folder, tip_of(results), decay
            child = subprocess.Popen(
                [*python_module(renderer.__name__), *map(str, arguments)],
                env=environment(),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=stack.enter_context((folder / _ERRORS).open("wb")),
            )
        except OSError as error:
            _log.warning("The fields were not drawn: %s", error)
            images: Images = iter(())
        else:
            stack.enter_context(child)
            stack.callback(child.kill)
            overdue = threading.Event()
            limit = threading.Timer(_SECONDS, _give_up, (child, overdue))
            stack.callback(limit.cancel)
            limit.start()
            images = _images(child, folder, overdue)
        yield images


def _give_up(child: subprocess.Popen[bytes], overdue: threading.Event) -> None:
    overdue.set()
    child.kill()


def _images(child: subprocess.Popen[bytes], folder: Path, overdue: threading.Event) -> Images:
    for note in (json.loads(line) for line in child.stdout or () if line.startswith(b'{"')):
        if "error" in note:
            _log.warning("The fields were not drawn: %s", note["error"])
            return
        view = renderer.View(*note["view"])
        yield view, np.load(folder / f"{view.name}.npy")
    status = child.wait()
    if status and overdue.is_set():
        _log.warning("The fields were not drawn: the renderer timed out after %g s.", _SECONDS)
    elif status:
        last_words = (folder / _ERRORS).read_text(errors="replace").strip().splitlines()[-1:]
        _log.warning(
            "The fields were not drawn, because this machine could not render them (the renderer "
            "%s). Rendering needs EGL or OSMesa: on Debian, the package libegl1 or libosmesa6. "
            "ParaView opens fields.pvd on any other machine.",
            how_it_ended(status) + "".join(f": {text[:200]}" for text in last_words if status > 0),
        )
