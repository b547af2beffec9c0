"""Converting the van der Meer set to BIDS. Its MRI files are found by pattern."""

from collections.abc import Mapping
from pathlib import Path

import mne
import nibabel
import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.files import atomic_path, write_json
from neurospd.core.hashing import fingerprint
from neurospd.datasets.files.bold import about, describe_found, load_image, sidecar
from neurospd.datasets.files.scanner_eeg import TASK, describe_dataset, write_eeg
from neurospd.datasets.public import van_der_meer as public
from neurospd.datasets.simultaneous_settings import SliceOrder

_VERSION = 1
_IMAGES = (".nii", ".nii.gz", ".img")
_README = (
    "Simultaneous EEG-fMRI with eyes open and closed: van der Meer et al. (2016), Data in Brief "
    "7, 990-994, doi:10.1016/j.dib.2016.03.001. The EEG is their gradient-corrected version. The "
    "helium pump is off in run 1 and on in run 2. Converted to BIDS by neurospd."
)


def convert(folders: Mapping[int, Path], parent: Path, slice_order: SliceOrder) -> Path:
    """Return a BIDS folder in ``parent`` for these subjects' ``CWL_Data`` folders.

    Its name is a hash of the input, so it is written once, and whole or not at all.
    """
    state = {
        subject: [(f.name, f.stat().st_size, f.stat().st_mtime) for f in sorted(folder.rglob("*"))]
        for subject, folder in folders.items()
    }
    bids = parent / f"bids-{fingerprint(_VERSION, state, slice_order)}"
    if not bids.exists():
        with atomic_path(bids) as draft:
            for subject, folder in folders.items():
                _convert_subject(subject, folder, draft, slice_order)
            describe_dataset(draft, public.NAME, _README)
    return bids


def slice_times(slices: int, repetition_time: float, order: SliceOrder) -> np.ndarray:
    """Return when each slice is acquired, from the lowest up."""
    positions = np.arange(slices)
    # Siemens scanners interleave so that the top slice is in the first pass.
    first = (slices - 1) % 2
    sequence = {
        "ascending": positions,
        "descending": positions[::-1],
        "interleaved": np.r_[positions[first::2], positions[1 - first :: 2]],
    }[order]
    return np.argsort(sequence) * repetition_time / slices


def _convert_subject(subject: int, folder: Path, bids: Path, slice_order: SliceOrder) -> None:
    name, label = public.SUBJECTS[subject], f"sub-{subject:02d}"
    # A folder of one subject need not repeat the subject in its file names.
    merged = any(not f.name.startswith(name) for f in folder.glob("eeg/in-scan/*mrcorrected*"))
    owner = name if merged else ""
    for number, pump in public.PUMP.items():
        with about(f"{name}, pump {pump}"):
            eeg = _matching(
                folder, "eeg/in-scan", (name, "mrcorrected", f"hpump-{pump}"), (".set",)
            )
            raw = _read_eeglab(eeg[0])
            write_eeg(raw, bids, subject, number)
            scans = _matching(folder, "mri/epi_raw", (owner, f"hpump-{pump}"), _IMAGES)
            target = bids / label / "func" / f"{label}_task-{TASK}_run-{number}_bold.nii.gz"
            _write_bold(_join_volumes(scans), target, _marker_spacing(raw), slice_order)
    with about(name):
        anatomy = load_image(_matching(folder, "mri/t1", (owner,), _IMAGES)[0])
    _save(nibabel.squeeze_image(anatomy), bids / label / "anat" / f"{label}_T1w.nii.gz")


def _matching(
    folder: Path, place: str, words: tuple[str, ...], endings: tuple[str, ...]
) -> list[Path]:
    """Return the files with all ``words`` in their path, shortest name first.

    SPM adds a prefix for each step, so the shortest name is the least processed.
    """
    files = [
        file
        for file in (folder / place).rglob("[!.]*")
        if file.name.endswith(endings)
        and all(word in file.relative_to(folder).as_posix() for word in words)
    ]
    if not files:
        wanted = "*".join(["", *filter(None, words), ""])
        raise InputError(
            f"No file matches {place}/{wanted} with the ending {' or '.join(endings)}. Rename the "
            f"right one. {describe_found(folder / place if (folder / place).is_dir() else folder)}"
        )
    return sorted(files, key=lambda file: (len(file.name), file))


def _read_eeglab(path: Path) -> mne.io.BaseRaw:
    try:
        return mne.io.read_raw_eeglab(path, preload=True, verbose="error")
    except Exception as error:  # SciPy's and MNE's parsers fail in many ways
        raise InputError(f"Cannot read {path} ({error}). Unpack its archive again.") from error


def _marker_spacing(raw: mne.io.BaseRaw) -> float:
    """Return the repetition time by the markers, since the Trio's headers misstate it."""
    onsets = raw.annotations.onset[raw.annotations.description == public.VOLUME_MARKER]
    if len(onsets) < 2:
        raise InputError(
            f"The EEG has no {public.VOLUME_MARKER!r} markers, but only: "
            f"{', '.join(sorted(set(raw.annotations.description)))}. Leave the subject out."
        )
    return round(float(np.median(np.diff(onsets))), 3)


def _join_volumes(files: list[Path]) -> nibabel.Nifti1Image:
    first = nibabel.squeeze_image(load_image(files[0]))
    if first.ndim == 4:
        return first
    if len(files) == 1:
        raise InputError(f"{files[0]} is a single volume. Give the whole run.")
    volumes = [nibabel.squeeze_image(load_image(file)) for file in files]
    return nibabel.concat_images(volumes, check_affines=False)


def _write_bold(scan: nibabel.Nifti1Image, path: Path, period: float, order: SliceOrder) -> None:
    axis = scan.header.get_dim_info()[2]
    axis = 2 if axis is None else axis
    scan.header.set_zooms((*scan.header.get_zooms()[:3], period))
    times = slice_times(scan.shape[axis], period, order)
    if nibabel.aff2axcodes(scan.affine)[axis] == "I":
        times = times[::-1]
    _save(scan, path)
    fields = {"TaskName": TASK, "RepetitionTime": period, "SliceEncodingDirection": "ijk"[axis]}
    write_json(sidecar(path), fields | {"SliceTiming": times.round(4)})


def _save(image: nibabel.Nifti1Image, path: Path) -> None:
    image.header.set_xyzt_units("mm", "sec")
    if np.asanyarray(image.dataobj).dtype.kind == "f":  # or it is rounded to the header's type
        image.set_data_dtype(np.float32)
    path.parent.mkdir(parents=True, exist_ok=True)
    image.to_filename(path)
