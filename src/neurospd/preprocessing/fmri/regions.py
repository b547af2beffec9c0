"""Regional BOLD signals, as in appendix K.2 of the DeepGeoCCA paper."""

import warnings
from dataclasses import dataclass

import nibabel
import numpy as np
from nilearn import image, signal
from nilearn.maskers import NiftiMapsMasker
from scipy.interpolate import CubicSpline

from neurospd.core.errors import InputError
from neurospd.datasets.files.bold import Bold, load_image
from neurospd.datasets.public.atlas import Atlas
from neurospd.preprocessing.fmri.confounds import select_confounds
from neurospd.preprocessing.fmri.settings import ExtractionSettings

_FEWEST_VOLUMES = 30


@dataclass(frozen=True)
class Regions:
    """Signals (regions, samples) on the scanner's clock, which starts with the first volume."""

    signals: np.ndarray
    names: tuple[str, ...]
    rate: float
    volumes: int
    repetition_time: float


def extract_regions(bold: Bold, atlas: Atlas, settings: ExtractionSettings) -> Regions:
    """Smooth, fit the atlas's maps to each volume, filter, regress the confounds and resample.

    The steps are linear, so regressing from regions equals regressing from voxels. Nilearn
    filters the confounds as it does the signals, lest regression bring other frequencies back.
    """
    scan = load_image(bold.image, dimensions=4)
    volumes = scan.shape[3]
    repetition_time, reference_time = bold.timing()
    confounds = select_confounds(bold.confounds, volumes, settings.confounds)
    if volumes < (fewest := max(_FEWEST_VOLUMES, 2 * confounds.shape[1])):
        raise InputError(f"{bold.image.name} has {volumes} volumes. Give at least {fewest}.")
    low, high = settings.band
    cleaned = signal.clean(
        _fit_maps(scan, bold, atlas, settings.smoothing),
        confounds=confounds.to_numpy() if confounds.shape[1] else None,
        detrend=True,
        standardize=None,
        high_pass=low,
        low_pass=high if high < 0.5 / repetition_time else None,
        t_r=repetition_time,
        # The default, odd padding, makes a step at either end, which rings for half a minute.
        butterworth__padtype="even",
        butterworth__padlen=volumes - 1,
    )
    acquired = reference_time + repetition_time * np.arange(volumes)
    wanted = np.arange(0, volumes * repetition_time, 1 / settings.rate)
    signals = CubicSpline(acquired, cleaned)(wanted.clip(acquired[0], acquired[-1]))
    return Regions(
        signals.T.astype(np.float32), atlas.names, settings.rate, volumes, repetition_time
    )


def _fit_maps(scan: nibabel.Nifti1Image, bold: Bold, atlas: Atlas, smoothing: float) -> np.ndarray:
    """Return each map's least-squares weight in each volume, shape (volumes, regions)."""
    # Voxels outside the field of view are constant, although they may lie inside the brain mask.
    inside = np.ptp(np.nan_to_num(image.get_data(scan)), axis=3) > 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Resampling binary images|Casting data")
        maps = image.resample_to_img(load_image(atlas.maps, dimensions=4), scan, "linear")
        if bold.mask is not None:
            mask = image.resample_to_img(load_image(bold.mask, dimensions=3), scan, "nearest")
            inside &= image.get_data(mask) > 0
    covered = (image.get_data(maps)[inside] > 0).any(axis=0)
    if empty := [name for name, found in zip(atlas.names, covered, strict=True) if not found]:
        raise InputError(
            f"{bold.image.name} has no signal in {len(empty)} of the atlas's regions: "
            f"{'; '.join(empty[:8])}. Check the registration in fMRIPrep's report, leave the "
            "subject out, or give an atlas without those regions."
        )
    masker = NiftiMapsMasker(
        maps,
        mask_img=image.new_img_like(scan, inside.astype(np.uint8)),
        smoothing_fwhm=smoothing or None,
        standardize=None,
        resampling_target=None,
        reports=False,
    )
    return masker.fit().transform(scan).astype(float)
