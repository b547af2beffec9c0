import json
import shutil

import nibabel
import numpy as np
import pandas as pd
import pytest
from nilearn.interfaces.fmriprep import load_confounds

from neurospd.core.errors import InputError
from neurospd.datasets.files.bold import SPACE, Bold, Run, find_bold, load_image, sidecar
from neurospd.datasets.public.atlas import Atlas, read_atlas
from neurospd.datasets.simulated.eegfmri import synthetic_atlas, write_bold
from neurospd.preprocessing.fmri.confounds import select_confounds
from neurospd.preprocessing.fmri.regions import extract_regions

RUN = "sub-01_task-rest"
TABLES = ["test_desc-confounds_regressors.tsv", "test-v21_desc-confounds_timeseries.tsv"]


def waves(regions, seed=0):
    """Return regional signals within the pass band, as a function of time."""
    rng = np.random.default_rng(seed)
    frequencies = rng.uniform(0.02, 0.15, (regions, 40, 1))
    phases = rng.uniform(0, 2 * np.pi, (regions, 40, 1))
    return lambda times: np.sin(2 * np.pi * frequencies * times + phases).sum(1) / np.sqrt(20)


def plant(folder, maps, volumes, period=2.0):
    planted = waves(maps.shape[3])
    activity = planted(period * (np.arange(volumes) + 0.5))
    write_bold(folder / "sub-01/func", RUN, maps, activity, period, np.random.default_rng(0))
    return find_bold(folder, Run(folder / f"{RUN}_eeg.vhdr")), planted


def recovery(regions, planted):
    truth = planted(np.arange(regions.signals.shape[1]) / regions.rate)
    return np.array([np.corrcoef(*pair)[0, 1] for pair in zip(regions.signals, truth, strict=True)])


@pytest.fixture
def small(tmp_path):
    maps = synthetic_atlas(27)
    maps.to_filename(tmp_path / "atlas.nii")
    return *plant(tmp_path, maps, 200, 1.95), read_atlas(tmp_path / "atlas.nii")


def test_planted_signals_come_back_on_time_and_only_with_the_confounds(small, settings, change):
    bold, planted, atlas = small
    regions = extract_regions(bold, atlas, settings.fmri)
    assert regions.signals.shape == (27, 390)
    assert recovery(regions, planted).mean() > 0.9
    assert recovery(regions, lambda times: planted(times + 1)).mean() < 0.85
    bare = change(settings.fmri, confounds={"columns": [], "components": 0})
    assert recovery(extract_regions(bold, atlas, bare), planted).mean() < 0.8


def test_signals_planted_through_difumo_come_back(real_data, tmp_path, settings):
    atlas = read_atlas(next((real_data / "fmri").glob("*64dimensions_probseg.nii.gz")))
    assert atlas.names[1] == "2 (Fusiform gyrus)"
    coarse = load_image(atlas.maps).slicer[::3, ::3, ::3]  # 6 mm voxels, for speed
    bold, planted = plant(tmp_path, coarse, 240)
    found = recovery(extract_regions(bold, atlas, settings.fmri), planted)
    print(f"Correlations of 64 regions: least {found.min():.3f}, mean {found.mean():.3f}")
    assert found.min() > 0.9


@pytest.mark.parametrize("name", TABLES)
def test_real_tables_give_the_twelve_confounds_that_nilearn_picks(
    real_data, tmp_path, settings, name
):
    table = real_data / "fmri" / name
    chosen = select_confounds(table, 30, settings.fmri.confounds)
    copy = tmp_path / f"{RUN}_{name.partition('_')[2]}"
    shutil.copyfile(table, copy)
    shutil.copyfile(sidecar(table), sidecar(copy))
    (scan := tmp_path / f"{RUN}_space-{SPACE}_desc-preproc_bold.nii.gz").touch()
    strategy = ("motion", "global_signal", "compcor", "high_pass")
    expected = load_confounds(str(scan), strategy, motion="basic", n_compcor=5, demean=False)[0]
    expected = expected.loc[:, ~expected.columns.str.startswith("cosine")]
    assert chosen.shape == (30, 12)
    pd.testing.assert_frame_equal(chosen, expected, check_like=True, check_dtype=False)


def test_components_of_a_single_mask_do_not_count(real_data, settings, change):
    rule = change(settings.fmri.confounds, components=58)
    with pytest.raises(InputError, match="has 57 a_comp_cor columns"):
        select_confounds(real_data / "fmri" / TABLES[0], 30, rule)
    rule = change(rule, components=0, columns=["framewise_displacement"])
    assert select_confounds(real_data / "fmri" / TABLES[0], 30, rule).iloc[0, 0] == 0


def test_a_real_sidecar_without_slice_timing_means_the_middle_of_a_volume(real_data):
    scan = next((real_data / "fmri").glob("*preproc_bold.json")).with_suffix(".nii.gz")
    assert Bold(scan, scan, None).timing() == (2.5, 1.25)


def test_bad_confounds_name_the_run(small, settings):
    table = small[0].confounds
    frame = pd.read_csv(table, sep="\t")
    for broken, message in [
        (frame[:-1], "has 199 rows, but the image has 200 volumes"),
        (frame.drop(columns="rot_z"), "has no column 'rot_z'"),
        (frame.drop(columns="a_comp_cor_04"), "has 4 a_comp_cor columns"),
        (frame.assign(rot_x=frame["rot_x"].where(frame.index != 6)), "rot_x at volume 7"),
    ]:
        broken.to_csv(table, sep="\t", index=False, na_rep="n/a")
        with pytest.raises(InputError, match=f"{RUN}.*{message}"):
            select_confounds(table, 200, settings.fmri.confounds)


@pytest.mark.parametrize("cause", ["mask", "field of view", "empty map"])
def test_an_empty_region_is_named(small, settings, tmp_path, cause):
    bold, _, atlas = small
    maps = nibabel.load(atlas.maps).get_fdata()
    path = {"mask": bold.mask, "field of view": bold.image, "empty map": atlas.maps}[cause]
    stored = nibabel.load(path)
    data = np.asanyarray(stored.dataobj).copy()
    data[(..., 4) if cause == "empty map" else maps[..., 4] > 0] = 0
    nibabel.Nifti1Image(data, stored.affine).to_filename(path)
    with pytest.raises(InputError, match=rf"{RUN}.*no signal in 1 .*5 \(unnamed\)"):
        extract_regions(bold, Atlas(atlas.maps, atlas.names), settings.fmri)


def test_a_damaged_image_or_sidecar_is_named(small, settings):
    bold, _, atlas = small
    sidecar(bold.image).write_text(json.dumps({"RepetitionTime": 1950}))
    with pytest.raises(InputError, match=f"{RUN}.*RepetitionTime, in seconds"):
        extract_regions(bold, atlas, settings.fmri)
    bold.image.write_bytes(bold.image.read_bytes()[:5000])
    with pytest.raises(InputError, match=f"Cannot read the image .*{RUN}"):
        extract_regions(bold, atlas, settings.fmri)
