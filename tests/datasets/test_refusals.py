"""Refusals name the file and a remedy, give no traceback, and come before the cost."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from neurospd.core.errors import InputError
from neurospd.datasets import inspect_dataset
from neurospd.datasets.files import limits, locations, tables
from neurospd.datasets.files.bold import read_sidecar

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize(
    ("name", "remedy"), [("a.mat", "Export it as an EEGLAB .set"), ("a.set", "complete EDF")]
)
def test_a_matlab_file_of_another_kind_gets_advice(tmp_path, write_manifest, name, remedy):
    savemat(tmp_path / name, {"cnt": np.zeros((10, 3))}, appendmat=False)
    [problem] = inspect_dataset(write_manifest(f"{name},01")).problems
    assert f"{name} cannot be read" in problem
    assert remedy in problem


def test_the_wrong_file_of_a_recording_gets_advice(tmp_path, make_raw, write_manifest):
    make_raw((2, "a")).export(tmp_path / "a.vhdr")
    assert "List a.vhdr instead" in inspect_dataset(write_manifest("a.eeg,01")).problems[0]
    assert "List it in a manifest" in inspect_dataset(tmp_path / "a.vhdr").problems[0]


def test_running_out_of_memory_is_called_that(tmp_path, make_raw, write_manifest, monkeypatch):
    make_raw((2, "a")).save(tmp_path / "a.fif")
    monkeypatch.setattr(mne.io.BaseRaw, "get_data", lambda *_: np.empty(2**59))
    assert (
        "out of memory while reading a.fif" in inspect_dataset(write_manifest("a.fif,1")).fatal[0]
    )


def test_a_deeply_nested_sidecar_is_named(tmp_path):
    (tmp_path / "a.json").write_text("[" * 100_000)
    with pytest.raises(InputError, match=r"a\.json is no JSON object"):
        read_sidecar(tmp_path / "a.nii")


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a.fif", "a.npz", "a-eve.fif"])
def test_damage_anywhere_gives_no_traceback(tmp_path, make_raw, write_epochs, write_manifest, name):
    raw = make_raw((1, "a"), (2, "b"), seconds=4)
    raw.save(tmp_path / "a.fif")
    mne.write_events(tmp_path / "a-eve.fif", np.array([[100, 0, 1]]))
    write_epochs("a.npz")
    if name in ("a.edf", "a.vhdr"):
        raw.export(tmp_path / name)
    row = "a.fif,01,a-eve.fif" if "eve" in name else f"{name},01"
    manifest, whole = (
        write_manifest(row, header="path,subject,events"),
        (tmp_path / name).read_bytes(),
    )
    problems = []
    for length in np.linspace(0, min(len(whole), 2000), 8, endpoint=False).astype(int):
        (tmp_path / name).write_bytes(whole[:length])
        problems += inspect_dataset(manifest).problems
    assert problems
    assert all(name in problem for problem in problems)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("a,1\n" * (3 * limits.MAX_FILES + 1), "too many rows"),
        ("a," * limits.MAX_LINE, "a line of"),
    ],
    ids=["rows", "line"],
)
def test_a_table_beyond_the_limits_is_refused_unparsed(write_manifest, monkeypatch, body, cause):
    monkeypatch.delattr(tables, "_rows")
    assert cause in inspect_dataset(write_manifest(body)).problems[0]


def test_a_header_beyond_the_limits_never_reaches_mne(
    tmp_path, write_edf, write_manifest, monkeypatch
):
    write_edf("a.edf", np.zeros((3, 1000)), range(10), {})
    (tmp_path / "a.vhdr").write_text("[Common Infos]\nNumberOfChannels=4000000000\n")
    monkeypatch.setattr(limits, "MAX_VALUES", 2999)
    monkeypatch.setattr(mne.io, "read_raw", None)
    values, channels = inspect_dataset(write_manifest("a.edf,1", "a.vhdr,2")).problems
    assert "a.edf has 3,000 values" in values
    assert "a.vhdr has 4,000,000,000 channels" in channels


def test_many_missing_files_cost_few_searches(tmp_path, write_manifest, monkeypatch):
    compared = []
    monkeypatch.setattr(
        locations, "get_close_matches", lambda _, names, **__: compared.extend(names)
    )
    for number in range(200):
        (tmp_path / f"s{number}.edf").touch()
    found = inspect_dataset(write_manifest(*(f"s{n}.bdf,{n}" for n in range(200))))
    assert len(found.problems) == 200
    assert len(compared) < 10 * 200
