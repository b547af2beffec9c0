"""A simulated run's timing, and the source that its EEG and fMRI share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import mne
import nibabel
import numpy as np
import pandas as pd
from scipy import ndimage, signal, stats
from scipy.spatial.transform import Rotation

from neurospd.core.files import write_json, write_text
from neurospd.core.hashing import derive_seed
from neurospd.datasets.files.bold import SPACE, sidecar
from neurospd.datasets.files.scanner_eeg import TASK, describe_dataset, write_eeg
from neurospd.datasets.public import van_der_meer as public
from neurospd.datasets.public.van_der_meer import CHANNELS
from neurospd.datasets.simulated.signals import band_limited, pink_noise
from neurospd.datasets.simultaneous_settings import SimulationSettings

RATE = 10.0  # Hz of the shared source
_BLOCK_SECONDS, _LEAD_SECONDS, _TAIL_SECONDS = 30.0, 6.0, 2.0


@dataclass(frozen=True)
class Design:
    """Alternating blocks with eyes open and closed. Times are seconds after the first EEG sample.

    Attributes
    ----------
    volumes
        When each volume starts. The scan outlasts the EEG, as it often does in the real set.
    shared
        +1 with eyes closed and −1 with eyes open, plus slow fluctuations, sampled at `RATE`.
    """

    seconds: float
    blocks: np.ndarray
    closed: np.ndarray
    volumes: np.ndarray
    shared: np.ndarray

    @classmethod
    def draw(cls, rng: np.random.Generator, repetition_time: float, blocks: int = 8) -> Self:
        onsets = _LEAD_SECONDS + _BLOCK_SECONDS * np.arange(blocks)
        seconds = onsets[-1] + _BLOCK_SECONDS + _TAIL_SECONDS
        closed = (np.arange(blocks) + rng.integers(2)) % 2 == 1
        end = seconds + 3 * repetition_time
        times = np.arange(0, end + repetition_time, 1 / RATE)
        block = (np.searchsorted(onsets, times, "right") - 1).clip(0)
        shared = 2.0 * closed[block] - 1 + 0.5 * band_limited(rng, times.shape, RATE, (0.01, 0.1))
        volumes = np.arange(round(rng.uniform(1, 3), 2), end, repetition_time)
        return cls(seconds, onsets, closed, volumes, shared)

    def shared_at(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, np.arange(len(self.shared)) / RATE, self.shared)

    def markers(self) -> tuple[np.ndarray, list[str]]:
        """Return the onsets and the real set's names of the volume and block markers."""
        volumes = self.volumes[self.volumes < self.seconds - 0.01]
        names = ["mri"] * len(volumes) + ["bec" if closed else "beo" for closed in self.closed]
        return np.r_[volumes, self.blocks], names


LOOPS = tuple(f"CW{number}" for number in range(1, 7))
_BACKGROUND_SOURCES = 40


@dataclass(frozen=True)
class SimulatedEeg:
    """The parts of a recording in µV, each (channels, samples), and the loops that see motion."""

    brain: np.ndarray
    artefacts: dict[str, np.ndarray]
    loops: np.ndarray

    @property
    def recorded(self) -> np.ndarray:
        return sum(self.artefacts.values(), self.brain)


def simulate_eeg(
    design: Design, rate: float, head_seed: int, rng: np.random.Generator, *, pump: bool
) -> SimulatedEeg:
    """Mix dipoles placed by ``head_seed``. Occipital alpha power follows the shared source."""
    head = _Head(np.random.default_rng(head_seed))
    times = np.arange(round(design.seconds * rate)) / rate
    shape = (len(CHANNELS), len(times))

    background = pink_noise(rng, (_BACKGROUND_SOURCES, len(times)))
    background *= _waxing(rng, _BACKGROUND_SOURCES, times)
    alpha = band_limited(rng, (2, len(times)), rate, (8.5, 11.5))
    alpha *= np.exp(0.5 * design.shared_at(times))
    occipital = np.column_stack([head.dipole((side, -0.55, 0.1)) for side in (-0.2, 0.2)])
    brain = 9 * head.scattered(_BACKGROUND_SOURCES) @ background + 9 * occipital @ alpha
    brain += 0.7 * rng.standard_normal(shape, dtype=np.float32)

    motion = _head_motion(rng, times, rate, pump)
    coupling = rng.standard_normal((len(CHANNELS) + len(LOOPS), len(motion)), dtype=np.float32)
    # The electrodes feel the motion a little later than the loops do.
    pulse = 20 * coupling[: len(CHANNELS)] @ np.roll(motion, round(0.008 * rate), axis=1)
    loops = 30 * coupling[len(CHANNELS) :] @ motion
    loops += 0.3 * rng.standard_normal(loops.shape, dtype=np.float32)

    eyes_open = ~design.closed[(np.searchsorted(design.blocks, times) - 1).clip(0)]
    blinks = _events(rng, times, 0.3, 0.35) * eyes_open
    bursts = _events(rng, times, 0.05, 1.5) * band_limited(rng, times.shape, rate, (20, 110))
    faults = np.zeros(shape, dtype=np.float32)
    loose, popping = rng.choice(len(CHANNELS), 2, replace=False)
    faults[loose] = 80 * pink_noise(rng, times.shape)
    faults[popping] = 200 * _events(rng, times, 0.04, 0.1)
    artefacts = {
        "pulse": pulse,
        "blinks": _spread(150 * head.dipole((0, 0.85, -0.25), (0, 0.5, 0.85)), blinks),
        "muscle": _spread(40 * head.dipole((0.75, 0.1, -0.2)), bursts),
        "mains": _spread(rng.normal(0, 10, len(CHANNELS)), np.sin(2 * np.pi * 50 * times)),
        "faults": faults,
    }
    return SimulatedEeg(brain, artefacts, loops)


class _Head:
    """Electrodes on a unit sphere, and the potentials of dipoles inside it."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        places = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
        electrodes = np.array([places[name] for name in CHANNELS]) - (0, -0.017, 0)
        self.electrodes = electrodes / np.linalg.norm(electrodes, axis=1, keepdims=True)

    def dipole(
        self, place: tuple[float, ...], direction: tuple[float, ...] | None = None
    ) -> np.ndarray:
        """Return the field, with a peak of 1, of a dipole near ``place``; radial by default."""
        offsets = self.electrodes - place - self.rng.normal(0, 0.03, 3)
        field = offsets @ (direction or place) / np.linalg.norm(offsets, axis=1) ** 3
        return (field / np.abs(field).max()).astype(np.float32)

    def scattered(self, count: int) -> np.ndarray:
        places = self.rng.standard_normal((count, 3))
        places *= self.rng.uniform(0.2, 0.55, (count, 1)) / np.linalg.norm(places, axis=1)[:, None]
        directions = self.rng.standard_normal((count, 3))
        fields = [self.dipole(tuple(p), tuple(d)) for p, d in zip(places, directions, strict=True)]
        return np.column_stack(fields)


def _head_motion(
    rng: np.random.Generator, times: np.ndarray, rate: float, pump: bool
) -> np.ndarray:
    """Three damped swings after each heartbeat, and the helium pump's vibration."""
    beats = np.cumsum(rng.normal(0.9, 0.05, int(times[-1] / 0.7)))
    impulses = np.zeros(len(times))
    impulses[(beats[beats < times[-1]] * rate).astype(int)] = 1
    lag = times[: round(0.7 * rate)]
    swings = [lag / 0.03 * np.exp(-lag / 0.1) * np.sin(2 * np.pi * f * lag) for f in (4, 7, 11)]
    motion = [signal.oaconvolve(impulses, 2 * swing)[: len(times)] for swing in swings]
    return np.array([*motion, 0.5 * pump * np.sin(2 * np.pi * 43 * times)], dtype=np.float32)


def _events(
    rng: np.random.Generator, times: np.ndarray, per_second: float, length: float
) -> np.ndarray:
    """Return smooth bumps of height 1 and ``length`` seconds at random times."""
    bumps = np.zeros(len(times), dtype=np.float32)
    bump = signal.windows.hann(np.searchsorted(times, length))
    for start in rng.integers(len(times) - len(bump), size=round(per_second * times[-1])):
        bumps[start : start + len(bump)] = bump
    return bumps


def _waxing(rng: np.random.Generator, count: int, times: np.ndarray) -> np.ndarray:
    """Return amplitudes that change each second: rhythms wax and wane, which ICA relies on."""
    seconds = np.arange(times[-1] + 1)
    levels = rng.lognormal(-0.25, 0.5, (count, len(seconds)))
    return np.array([np.interp(times, seconds, level) for level in levels], dtype=np.float32)


def _spread(field: np.ndarray, course: np.ndarray) -> np.ndarray:
    return np.outer(field.astype(np.float32), course.astype(np.float32))


_BASELINE = 1000.0
_UNCORRECTED = 0.1  # the share of the head's motion that realignment leaves
_MOTION = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]


def synthetic_atlas(regions: int) -> nibabel.Nifti1Image:
    """Return overlapping blobs on a lattice of 3 mm voxels."""
    side = int(np.ceil(regions ** (1 / 3) - 1e-9))
    centres = 3 + 3 * np.argwhere(np.ones((side,) * 3))[:regions]
    voxels = np.moveaxis(np.indices((3 * side + 4,) * 3), 0, -1)
    maps = np.exp(-np.square(voxels[..., None, :] - centres).sum(-1) / 3)
    return nibabel.Nifti1Image((maps * (maps > 0.02)).astype(np.float32), np.diag([3, 3, 3, 1.0]))


def regional_activity(design: Design, regions: int, rng: np.random.Generator) -> np.ndarray:
    """Return (regions, volumes). An eighth falls, and an eighth rises, with the shared source."""
    period = design.volumes[1] - design.volumes[0]
    lags = np.arange(0, 30, 1 / RATE)
    response = stats.gamma.pdf(lags, 6) - stats.gamma.pdf(lags, 16) / 6
    delayed = design.shared_at(design.volumes[:, None] + period / 2 - lags) @ response
    weights = np.zeros(regions)
    weights[: regions // 8], weights[-(regions // 8) :] = -1, 1
    own = band_limited(rng, (regions, len(delayed)), 1 / period, (0.01, 0.15))
    return own + np.outer(weights, delayed / response.sum())


def write_bold(
    folder: Path,
    run: str,
    atlas: nibabel.Nifti1Image,
    activity: np.ndarray,
    repetition_time: float,
    rng: np.random.Generator,
) -> None:
    """Write the image, mask, confounds and sidecars of regional ``activity`` (regions, volumes)."""
    maps = atlas.get_fdata(dtype=np.float32)
    brain = ndimage.binary_dilation(maps.any(axis=-1))
    volumes = activity.shape[1]
    physiology = pink_noise(rng, (5, volumes))
    ramp = np.linspace(-1, 1, volumes, dtype=np.float32)
    drift = np.stack([ramp, ramp**2])
    motion = np.cumsum(rng.standard_normal((volumes, 6)), axis=0) * np.repeat([0.05, 5e-4], 3)

    def fields(count: int) -> np.ndarray:
        smooth = ndimage.gaussian_filter(rng.standard_normal((*brain.shape, count)), (2, 2, 2, 0))
        return (smooth / smooth.std()).astype(np.float32)

    data = 10 * (maps / maps.max(axis=(0, 1, 2))) @ activity.astype(np.float32)
    data += _BASELINE + 80 * fields(1) + 15 * fields(2) @ drift + 4 * fields(5) @ physiology
    for index, pose in enumerate(_UNCORRECTED * motion):
        data[..., index] = _move(data[..., index], pose, atlas.header.get_zooms()[0])
    data[brain] += 2 * rng.standard_normal((brain.sum(), volumes), dtype=np.float32)
    data[~brain] = 0

    folder.mkdir(parents=True, exist_ok=True)
    image = folder / f"{run}_space-{SPACE}_desc-preproc_bold.nii.gz"
    nibabel.Nifti1Image(data.round().astype(np.int16), atlas.affine).to_filename(image)
    mask = nibabel.Nifti1Image(brain.astype(np.uint8), atlas.affine)
    mask.to_filename(folder / f"{run}_space-{SPACE}_desc-brain_mask.nii.gz")
    timing = {"RepetitionTime": repetition_time, "StartTime": repetition_time / 2}
    write_json(sidecar(image), timing | {"SliceTimingCorrected": True})
    components = {f"a_comp_cor_{index:02d}": course for index, course in enumerate(physiology)}
    columns = {"global_signal": data[brain].mean(axis=0, dtype=float), **components}
    table = pd.DataFrame(columns | dict(zip(_MOTION, motion.T, strict=True)))
    path = folder / f"{run}_desc-confounds_timeseries.tsv"
    write_text(path, table.to_csv(sep="\t", index=False, float_format="%.8g", lineterminator="\n"))
    write_json(sidecar(path), {name: {"Mask": "combined", "Retained": True} for name in components})


def _move(volume: np.ndarray, pose: np.ndarray, voxel_size: float) -> np.ndarray:
    """Translate (mm) and rotate (radians) a volume about its centre."""
    rotation = Rotation.from_rotvec(pose[3:]).as_matrix()
    centre = np.array(volume.shape) / 2
    offset = centre - rotation @ centre + pose[:3] / voxel_size
    return ndimage.affine_transform(volume, rotation, offset, order=1, mode="nearest")


_README = f"Simulated EEG-fMRI with the channels, markers and timing of {public.NAME}."


def simulate_dataset(
    bids: Path, settings: SimulationSettings, seed: int
) -> tuple[Path, Path, Path]:
    """Write two runs a subject. Returns the BIDS folder, the derivatives and the atlas's maps."""
    derivatives = bids / "derivatives" / "fmriprep"
    atlas = synthetic_atlas(settings.regions)
    for subject in sorted(set(settings.subjects)):
        period, label = public.repetition_time(subject), f"sub-{subject:02d}"
        for number, pump in public.PUMP.items():
            rng = np.random.default_rng(derive_seed(seed, "eegfmri", subject, number))
            design = Design.draw(rng, period)
            activity = regional_activity(design, settings.regions, rng)
            name = f"{label}_task-{TASK}_run-{number}"
            write_bold(derivatives / label / "func", name, atlas, activity, period, rng)
            head = derive_seed(seed, "eegfmri head", subject)
            raw = simulate_raw(design, settings.rate, head, rng, pump=pump == "on")
            write_eeg(raw, bids, subject, number)
    describe_dataset(bids, f"Simulated stand-in for {public.NAME}", _README)
    maps = bids / "derivatives" / "atlas.nii.gz"
    atlas.to_filename(maps)
    return bids, derivatives, maps


def simulate_raw(
    design: Design, rate: float, head_seed: int, rng: np.random.Generator, *, pump: bool
) -> mne.io.RawArray:
    """Return a run's EEG and loops in volts, with its markers."""
    parts = simulate_eeg(design, rate, head_seed, rng, pump=pump)
    info = mne.create_info([*public.CHANNELS, *LOOPS], rate, "eeg")
    raw = mne.io.RawArray(1e-6 * np.vstack([parts.recorded, parts.loops]), info, verbose="error")
    onsets, names = design.markers()
    return raw.set_annotations(mne.Annotations(onsets, 0, names))
