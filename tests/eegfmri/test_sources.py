"""From archives shaped like the public set's, or a user's folders, to a `Source`."""

import functools
import http.server
import json
import os
import shutil
import subprocess
import sys
import tarfile
import threading
from types import SimpleNamespace

import mne
import nibabel
import numpy as np
import pandas as pd
import pytest

from neurospd.core.errors import InputError
from neurospd.datasets.files.bold import SPACE, Run, find_bold, find_runs
from neurospd.datasets.files.scanner_eeg import read_eeg
from neurospd.datasets.public import van_der_meer as public
from neurospd.datasets.public.atlas import find_atlas
from neurospd.datasets.public.conversion import convert, slice_times
from neurospd.datasets.public.fmriprep import needs
from neurospd.datasets.simulated.eegfmri import synthetic_atlas
from neurospd.studies.eegfmri.data import acquisition
from neurospd.studies.eegfmri.data.acquisition import acquire

SIGNALS = np.random.default_rng(0).normal(0, 2e-5, (38, 3000))
VOLUMES = np.arange(4 * 5 * 6 * 7, dtype=np.int16).reshape(4, 5, 6, 7)


@pytest.fixture(scope="module")
def archives(tmp_path_factory):
    """Subject 1, packed and unpacked. One run is a 4-D file and the other a series of volumes."""
    root = tmp_path_factory.mktemp("archives")
    folder = root / "unpacked" / "trio1" / "CWL_Data"
    for place in ("eeg/in-scan", "mri/epi_raw/hpump-on", "mri/t1"):
        (folder / place).mkdir(parents=True)
    names = [*public.CHANNELS, "EOG", "ECG", *(f"CW{n}" for n in range(1, 7))]
    raw = mne.io.RawArray(SIGNALS, mne.create_info(names, 250, "eeg"), verbose=False)
    markers = ["mri"] * 5 + ["beo", "S  1", "Sync On", "[]"]
    raw.set_annotations(mne.Annotations([*(1.2 + 1.95 * np.arange(5)), 2, 3, 4, 5], 0, markers))
    for pump in ("on", "off"):
        name = f"eeg/in-scan/trio1_mrcorrected_eoec_in-scan_hpump-{pump}.set"
        raw.export(folder / name, verbose=False)
    (folder / "eeg/in-scan/trio1_eoec_in-scan_hpump-on.set").write_text("not gradient-corrected")
    images = {f"epi_raw/hpump-on/f{n:03d}.nii": VOLUMES[..., n] for n in range(7)}
    images["epi_raw/trio1_eoec_in-scan_hpump-off.nii"] = VOLUMES
    images["epi_raw/atrio1_eoec_in-scan_hpump-off.nii"] = 0 * VOLUMES
    images["t1/anatomy.nii"] = VOLUMES[..., 0]
    for name, data in images.items():
        nibabel.Nifti1Image(data, np.diag([3, 3, 3, 1.0])).to_filename(folder / "mri" / name)
    with tarfile.open(root / "trio1.tar.gz", "w:gz") as archive:
        archive.add(folder, "CWL_Data")
    synthetic_atlas(8).to_filename(root / "atlas.nii.gz")
    return root


@pytest.fixture(scope="module")
def bids(archives, tmp_path_factory):
    folders = {1: archives / "unpacked/trio1/CWL_Data"}
    return convert(folders, tmp_path_factory.mktemp("converted"), "ascending")


@pytest.fixture
def requests(archives, monkeypatch):
    """Serve the archives on the loopback interface, and list the paths asked for."""
    asked = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    handler = functools.partial(Handler, directory=archives)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setattr(public, "URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield asked
        server.shutdown()


@pytest.fixture
def get(settings, change, archives, tmp_path):
    def get(kind="public", **values):
        chosen = change(settings, **{"atlas": str(archives / "atlas.nii.gz")} | values)
        return acquire(chosen, kind, settings.simulation, 0, tmp_path / "acquire")

    return get


def lay_out(derivatives, *scans):
    for scan in scans:
        folder = derivatives.joinpath(*[p for p in scan.split("_") if p[:4] in ("sub-", "ses-")])
        (folder / "func").mkdir(parents=True, exist_ok=True)
        for end in (
            f"space-{SPACE}_res-2_desc-preproc_bold.nii.gz",
            "desc-confounds_regressors.tsv",
        ):
            (folder / "func" / f"{scan}_{end}").touch()


def test_the_converted_set_passes_the_bids_validator(bids, tmp_path):
    pytest.importorskip("bids_validator_deno")
    command = [sys.executable, "-c", "from bids_validator_deno import cli; cli()", bids, "--json"]
    offline = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(tmp_path)}
    result = subprocess.run(command, capture_output=True, text=True, env=offline)
    report = json.loads(result.stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert set(report["summary"]["dataTypes"]) == {"anat", "eeg", "func"}
    assert result.returncode == 0


def test_conversion_keeps_signals_markers_and_volumes(bids):
    runs = find_runs(bids, None, None)
    assert [run.name for run in runs] == ["sub-01_task-eoec_run-1", "sub-01_task-eoec_run-2"]
    read = read_eeg(runs[0])
    assert read.channels == public.CHANNELS
    np.testing.assert_allclose(read.eeg, 1e6 * SIGNALS[:30], atol=1e-3)
    np.testing.assert_allclose(read.loops, 1e6 * SIGNALS[32:], atol=1e-3)
    volumes = read.onsets[read.markers == "mri"]
    np.testing.assert_allclose(volumes, 1.2 + 1.95 * np.arange(5), atol=0.005)
    for run in runs:
        scan = bids / "sub-01/func" / f"{run.name}_bold.nii.gz"
        np.testing.assert_array_equal(nibabel.load(scan).get_fdata(), VOLUMES)
        fields = json.loads(scan.with_name(f"{run.name}_bold.json").read_text())
        assert fields["RepetitionTime"] == 1.95
        assert fields["SliceTiming"] == pytest.approx(np.arange(6) * 1.95 / 6)


def test_slice_orders():
    assert slice_times(4, 4, "descending").tolist() == [3, 2, 1, 0]
    assert slice_times(4, 4, "interleaved").tolist() == [2, 0, 3, 1]
    assert slice_times(5, 5, "interleaved").tolist() == [0, 3, 1, 4, 2]


def test_when_no_file_matches_those_found_are_listed(archives, tmp_path):
    folder = shutil.copytree(archives / "unpacked/trio1/CWL_Data", tmp_path / "CWL_Data")
    (folder / "mri/t1/anatomy.nii").rename(folder / "mri/t1/anatomy.dcm")
    with pytest.raises(InputError, match=r"trio1: No file matches mri/t1.*: anatomy\.dcm"):
        convert({1: folder}, tmp_path / "out", "ascending")
    assert not list((tmp_path / "out").iterdir())


def test_unmet_needs_stop_before_any_download(get, requests):
    with pytest.raises(InputError, match=r"(?s)Docker.*docker pull.*FS_LICENSE"):
        get(subjects=[1])
    assert requests == []


def test_the_public_set_is_downloaded_once(get, requests, monkeypatch, tmp_path):
    monkeypatch.setattr(acquisition, "needs", lambda settings: [])
    source = get(subjects=[1])
    assert (source.origin.kind, source.derivatives, len(source.runs)) == ("public", None, 2)
    assert "run-2_bold.nii.gz" in (tmp_path / "acquire/checksums.sha256").read_text()
    assert get(subjects=["01"]) == source
    assert requests == ["/trio1.tar.gz"]
    with pytest.raises(InputError, match=r"place the file trio2\.tar\.gz by hand"):
        get(subjects=[2])


def test_archives_may_be_packed_unpacked_or_merged(archives):
    for folder in (archives, archives / "unpacked", archives / "unpacked/trio1"):
        assert (public.obtain(1, folder) / "mri/t1/anatomy.nii").exists()
    with pytest.raises(InputError, match=r"Subject 5 needs verio5\.tar\.gz.*trio1\.tar\.gz"):
        public.obtain(5, archives)


def test_an_own_folder_with_derivatives_needs_no_container(get, bids, tmp_path, settings, change):
    own = shutil.copytree(bids, tmp_path / "lab")
    lay_out(own / "derivatives/fmriprep", "sub-01_task-eoec_run-01", "sub-01_task-eoec_run-02")
    assert [need.met for need in needs(change(settings, dataset=str(own)))] == [True]
    source = get("simulated", dataset=str(own))
    assert source.origin.label == "own recordings (lab)"
    assert source.derivatives == own / "derivatives/fmriprep"
    with source.runs[0].eeg.with_suffix(".eeg").open("r+b") as file:
        file.write(b"edit")
    assert get(dataset=str(own)).fingerprint != source.fingerprint
    for values, message in [
        ({"subjects": [2]}, "no EEG of subject 2"),
        ({"task": "rest"}, "no task 'rest'. Choose from: eoec"),
        ({"derivatives": "no/such"}, "derivatives is 'no/such'"),
        ({"derivatives": str(own)}, "Run sub-01_task-eoec_run-1 needs one image"),
        ({"atlas": "difumo-128"}, "Did you mean 'difumo128'"),
        ({"dataset": str(own / "derivatives")}, "no BIDS folder with EEG"),
        ({"dataset": "VanDerMeer"}, "Did you mean 'VanDerMeer2016'"),
    ]:
        with pytest.raises(InputError, match=message):
            get(**{"dataset": str(own)} | values)


def test_scans_are_matched_by_session_task_and_run(tmp_path):
    scans = ["ses-a_task-x_acq-mb_run-1", "ses-a_task-x_acq-mb_run-10", "ses-b_task-x_run-1"]
    lay_out(tmp_path, *(f"sub-1_{scan}" for scan in scans), "sub-10_ses-a_task-x_run-1")
    run = Run(tmp_path / "sub-1_ses-a_task-x_eeg.edf")
    assert find_bold(tmp_path, run).confounds.name.startswith(f"sub-1_{scans[0]}_desc")
    lay_out(tmp_path, "sub-1_ses-a_task-x_acq-sb_run-1")
    with pytest.raises(InputError, match="and has 2"):
        find_bold(tmp_path, run)


def test_difumo_is_fetched_through_nilearn(monkeypatch):
    def fetch(dimension, resolution_mm, data_dir, verbose):
        if dimension != 128:
            raise ConnectionError
        return SimpleNamespace(maps="maps.nii", labels=pd.DataFrame({"difumo_names": ["Cuneus"]}))

    monkeypatch.setattr("nilearn.datasets.fetch_atlas_difumo", fetch)
    assert find_atlas("difumo128").names == ("1 (Cuneus)",)
    with pytest.raises(InputError, match="path of its maps"):
        find_atlas("difumo64")
