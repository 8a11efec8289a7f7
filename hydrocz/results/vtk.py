"""Fields for ParaView, written directly: importing VTK would take longer than a short run."""

import base64
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from hydrocz.errors import InputError

if TYPE_CHECKING:
    import pyvista

# Its nodes are in the same order as those of gmsh's 9-node quadrilateral.
_BIQUADRATIC_QUAD = 28
_TYPES = {"Float64": "<f8", "Int64": "<i8", "UInt8": "u1"}


def _add_array(parent: Element, name: str, values: np.ndarray, kind: str = "Float64") -> None:
    array = SubElement(parent, "DataArray", Name=name, type=kind, format="binary")
    if values.ndim == 2:
        values = np.pad(values, [(0, 0), (0, 3 - values.shape[1])])
        array.set("NumberOfComponents", "3")
    raw = values.astype(_TYPES[kind]).tobytes()
    packed = zlib.compress(raw, 1)
    one_block = np.array([1, len(raw), len(raw), len(packed)], dtype="<u8").tobytes()
    array.text = (base64.b64encode(one_block) + base64.b64encode(packed)).decode()


def _text(root: Element) -> bytes:
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def grid_file(points: np.ndarray, cells: np.ndarray, fields: Mapping[str, np.ndarray]) -> bytes:
    """A .vtu file of 9-node quadrilaterals with fields at their points."""
    root = Element(
        "VTKFile",
        type="UnstructuredGrid",
        version="1.0",
        byte_order="LittleEndian",
        header_type="UInt64",
        compressor="vtkZLibDataCompressor",
    )
    grid = SubElement(root, "UnstructuredGrid")
    piece = SubElement(
        grid, "Piece", NumberOfPoints=f"{len(points)}", NumberOfCells=f"{len(cells)}"
    )
    _add_array(SubElement(piece, "Points"), "Points", points)
    topology = SubElement(piece, "Cells")
    _add_array(topology, "connectivity", cells.ravel(), "Int64")
    _add_array(topology, "offsets", 9 * np.arange(1, len(cells) + 1), "Int64")
    _add_array(topology, "types", np.full(len(cells), _BIQUADRATIC_QUAD), "UInt8")
    data = SubElement(piece, "PointData")
    for name, values in fields.items():
        _add_array(data, name, values)
    return _text(root)


def read_grid(path: Path) -> "pyvista.UnstructuredGrid":
    """The reverse of `grid_file`."""
    import pyvista

    try:
        grid = pyvista.read(path)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from error
    if grid.n_cells == 0:
        raise InputError(f"{path} is damaged: it holds no cells.")
    return grid


def series_file(frames: Iterable[tuple[int, str]]) -> bytes:
    """A .pvd file from pairs of a cycle or step and a relative path."""
    root = Element("VTKFile", type="Collection", version="0.1")
    collection = SubElement(root, "Collection")
    for count, name in frames:
        SubElement(collection, "DataSet", timestep=str(count), part="0", file=name)
    return _text(root)
