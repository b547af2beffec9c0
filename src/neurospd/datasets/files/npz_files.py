"""Epochs or covariance matrices in a NumPy archive. Pickled arrays are refused, never loaded."""

import math
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from neurospd.core.errors import InputError
from neurospd.datasets.channels import tidy_name
from neurospd.datasets.files import limits
from neurospd.datasets.files.channel_types import sort_channels
from neurospd.datasets.files.edf import decode_marker
from neurospd.datasets.recordings import MICROVOLTS, UNKNOWN_UNIT, Recording

_KEYS = {
    "data": ("data", "x", "epochs", "covariances"),
    "labels": ("labels", "y"),
    "channels": ("channels", "ch_names"),
    "rate": ("rate", "sfreq", "fs"),
    "start": ("start", "tmin"),
    "unit": ("unit",),
}
_UNITS = {"v": "V", "mv": "mV", "uv": MICROVOLTS, "μv": MICROVOLTS, UNKNOWN_UNIT: UNKNOWN_UNIT}


def read_npz_file(path: Path) -> Recording:
    """Read an archive. Signals of no stated unit are taken for volts, as MNE's are."""
    name = path.name
    try:
        arrays, data_key = _load(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, its codecs and NumPy's parser each have their own
        raise InputError(f"{name} cannot be read ({error}). Save it with numpy.savez.") from error
    data = arrays.pop("data").astype(np.float64, copy=False)
    matrices = _are_matrices(data, data_key, "rate" in arrays, name)
    rate = _number(arrays, "rate", name)
    if not matrices and rate <= 0:
        raise InputError(f"{name} holds epochs but no sampling rate. Add `rate`, in Hz.")
    trials, count, _ = data.shape
    numbered = [str(number) for number in range(1, count + 1)]
    channels = tuple(map(tidy_name, _texts(arrays, "channels", count, name) or numbered))
    unit = (_texts(arrays, "unit", 1, name) or ["V"])[0]
    if unit.casefold() not in _UNITS:
        raise InputError(f"{name} has the unit {unit!r}. Give V, mV, uV or unknown.")
    defaults, unused = sort_channels(channels, ["eeg"] * count, scalp=not matrices)
    return Recording(
        name=name,
        kind="covariances" if matrices else "epochs",
        data=data,
        channels=channels,
        default_channels=defaults or channels,
        unused_channels=unused if defaults else {},
        rate=rate,
        unit=_UNITS[unit.casefold()],
        labels=np.array(_texts(arrays, "labels", trials, name), dtype=str),
        start=_number(arrays, "start", name),
        files=(path,),
    )


def _load(path: Path) -> tuple[dict[str, np.ndarray], str]:
    """Return the known arrays, and the name under which the data were stored."""
    with zipfile.ZipFile(path) as archive:
        stored = {name.removesuffix(".npy").lower(): name for name in archive.namelist()}
        keys = {role: [key for key in names if key in stored] for role, names in _KEYS.items()}
        if not keys["data"]:
            raise InputError(
                f"{path.name} has no array `data` (it has: {', '.join(stored) or 'none'}). "
                "Save it as numpy.savez(file, data=..., labels=..., channels=..., rate=...)."
            )
        arrays = {
            role: _read(archive, stored[found[0]], role, path.name)
            for role, found in keys.items()
            if found
        }
    return arrays, keys["data"][0]


def _read(archive: zipfile.ZipFile, member: str, role: str, name: str) -> np.ndarray:
    what = f"`{member.removesuffix('.npy')}` of {name}"
    with archive.open(member) as file:
        first_version = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (
            npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        )(file)
    if dtype.hasobject:
        raise InputError(
            f"{what} holds pickled Python objects, which are never loaded. "
            "Save it as numbers or text, for instance with astype(str)."
        )
    if role == "data":
        _check_data(shape, dtype, what)
    elif math.prod(shape) * max(dtype.itemsize, 100) > 4 * limits.MAX_TABLE_BYTES:
        raise InputError(
            f"{what} has shape {shape} and type {dtype}, which is far too large. Give one short "
            "value, or one for each trial or channel."
        )
    limits.check_values(math.prod(shape) * max(1, dtype.itemsize // 8), what)
    if math.prod(shape) * dtype.itemsize > archive.getinfo(member).file_size:
        raise InputError(f"{what} is cut short. Save the file again.")
    with archive.open(member) as file:
        return npy.read_array(file, allow_pickle=False)


def _check_data(shape: Sequence[int], dtype: np.dtype, what: str) -> None:
    if len(shape) != 3 or 0 in shape or dtype.kind not in "fiu":
        raise InputError(
            f"{what} has shape {shape} and type {dtype}. Give real numbers of shape "
            "(trials, channels, samples) or (trials, channels, channels)."
        )
    limits.check_channels(shape[1], what)
    limits.check_values(math.prod(shape), what)
    limits.check_events(shape[0], what)


def _are_matrices(data: np.ndarray, key: str, has_rate: bool, name: str) -> bool:
    square = data.shape[1] == data.shape[2]
    finite = np.nan_to_num(data, posinf=0, neginf=0) if square else data[:0]
    tolerance = 1e-4 * np.abs(finite).max(axis=(1, 2), keepdims=True)
    symmetric = square and bool((np.abs(finite - finite.swapaxes(1, 2)) <= tolerance).all())
    if not symmetric and (key == "covariances" or (square and not has_rate and key != "epochs")):
        raise InputError(
            f"{name} holds arrays of shape {data.shape[1:]} that are not symmetric matrices. "
            "Give covariance matrices, or epochs as `data` with their `rate`."
        )
    return symmetric and key != "epochs"


def _number(arrays: dict[str, np.ndarray], role: str, name: str) -> float:
    value = arrays.get(role, np.zeros(()))
    if value.size != 1 or value.dtype.kind not in "fiu" or not np.isfinite(value).all():
        raise InputError(f"`{role}` of {name} must be one finite number.")
    return float(value.item())


def _texts(arrays: dict[str, np.ndarray], role: str, count: int, name: str) -> list[str]:
    if role not in arrays:
        return []
    values = arrays[role]
    if values.size != count or values.squeeze().ndim > 1:
        raise InputError(
            f"`{role}` of {name} has shape {values.shape}, but {count} value(s) are needed. "
            "The axes of `data` are trials, channels, samples."
        )
    if values.dtype.kind == "f" and np.isinf(values).any():
        raise InputError(f"`{role}` of {name} holds infinite values. Remove those trials.")
    return [_text(value) for value in values.ravel().tolist()]


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return (
        decode_marker(value.decode("latin-1")) if isinstance(value, bytes) else str(value)
    ).strip()
