"""Checkpoints: the whole state of a run in one HDF5 file, checked as it is read.

The file has the attributes `format_version` and `sha256`, a dataset `record` of JSON text, and
the groups `body` and `state`. HDF5 checksums its own structure; the digest covers the contents.
"""

import contextlib
import hashlib
import io
import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from hydrocz import _stack
from hydrocz.errors import InputError
from hydrocz.results import FORMAT_VERSION
from hydrocz.results.files import cause

NEWEST = "checkpoint.h5"
PREVIOUS = "checkpoint.previous.h5"

_GROUPS = ("body", "state")
_log = logging.getLogger("hydrocz")


class DamagedCheckpoint(InputError):
    """A checkpoint is not as it was written."""


class NewerFormat(InputError):
    """A file comes from a later release."""


@dataclass(frozen=True)
class Checkpoint:
    """All that a run needs to continue."""

    case: str  # the text of case.toml
    case_warnings: list[str]  # some are about defaults, which that text no longer shows
    status: str
    solve_seconds: float
    frames: list[tuple[int, str]]  # the field series so far: cycle or step, and file
    body: Mapping[str, np.ndarray]
    state: dict[str, np.ndarray]

    def without_fields(self) -> "Checkpoint":
        """With no mesh, and no rows in the arrays that live on it."""
        state = {k: a if k.startswith("run/") else a[:0].copy() for k, a in self.state.items()}
        return replace(self, body={}, state=state)


def check_version(version: int, path: Path) -> None:
    """Refuse a file from a release that this one may not understand."""
    if version > FORMAT_VERSION:
        raise NewerFormat(
            f"{path} has format version {version}, and this release of hydrocz reads up to "
            f"version {FORMAT_VERSION}. Use a newer release."
        )


def _digest(arrays: Mapping[str, np.ndarray]) -> bytes:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data if array.size else b"")
    return digest.hexdigest().encode()


def encode(checkpoint: Checkpoint) -> bytes:
    """The file's bytes. They are made in memory, since HDF5 copes badly with a full disk."""
    record = {f.name: getattr(checkpoint, f.name) for f in fields(checkpoint)}
    arrays = {
        f"{group}/{quote(name, safe='')}": np.asarray(array)
        for group in _GROUPS
        for name, array in record.pop(group).items()
    }
    arrays["record"] = np.frombuffer(json.dumps(record).encode(), dtype=np.uint8)
    buffer = io.BytesIO()
    # 1.10 is the first layout in which all of the structure carries checksums.
    with _stack.h5py().File(buffer, "w", libver=("v110", "v110")) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        for group in _GROUPS:
            file.create_group(group)
        for name, array in arrays.items():
            file[name] = array
        file.attrs["sha256"] = np.bytes_(_digest(arrays))
    return buffer.getvalue()


def read(path: Path) -> Checkpoint:
    """Read one checkpoint file."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {cause(error)}.") from error
    try:
        with _stack.h5py().File(io.BytesIO(content), "r") as file:
            check_version(int(file.attrs["format_version"]), path)
            names = ["record", *(f"{group}/{name}" for group in _GROUPS for name in file[group])]
            arrays = {name: file[name][...] for name in names}
            intact = file.attrs["sha256"] == _digest(arrays)
    except NewerFormat:
        raise
    except Exception as error:  # h5py raises almost any kind on a broken file
        raise DamagedCheckpoint(f"{path} is damaged: it is cut short or corrupted.") from error
    if not intact:
        raise DamagedCheckpoint(f"{path} is damaged: its checksum does not match.")
    record = json.loads(arrays.pop("record").tobytes())
    record["frames"] = [tuple(frame) for frame in record["frames"]]
    groups: dict[str, dict[str, np.ndarray]] = {group: {} for group in _GROUPS}
    for key, array in arrays.items():
        group, name = key.split("/")
        groups[group][unquote(name)] = array
    return Checkpoint(**record, body=groups["body"], state=groups["state"])


def read_last_good(folder: Path) -> tuple[Checkpoint, str] | None:
    """A folder's last checkpoint to go on from, and its file name; None if it has none."""
    faults: list[str] = []
    for name in (NEWEST, PREVIOUS):
        if not (folder / name).exists():
            continue
        try:
            checkpoint = read(folder / name)
        except DamagedCheckpoint as error:
            faults.append(str(error))
            continue
        if name == NEWEST and checkpoint.status == "failed":
            # That one stands within a cycle, where a run cannot be taken up.
            with contextlib.suppress(InputError):
                checkpoint, name = read(folder / PREVIOUS), PREVIOUS
                _log.info("The run had failed. Trying again from the checkpoint before that.")
        elif name == PREVIOUS:
            fault = faults[0] if faults else f"{folder / NEWEST} is missing."
            _log.warning("%s Continuing from %s.", fault, PREVIOUS)
        return checkpoint, name
    if faults:
        raise DamagedCheckpoint(
            f"{' '.join(faults)} No good checkpoint is left. To start again, run "
            f"{folder / 'case.toml'} as a case."
        )
    return None
