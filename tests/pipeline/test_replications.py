"""All that happens before a replication trains, and the records of the committed ones."""

import functools
import json
import shutil
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from neurospd.cli import main
from neurospd.core.code import meaning_of
from neurospd.core.files import sha256, write_json, write_text
from neurospd.datasets import load_manifest
from neurospd.datasets.public import bci_iv_2a
from neurospd.pipeline.parameters import check_parameters
from neurospd.pipeline.replicate import find_recordings
from neurospd.pipeline.replications import RECORD, Replication, load_all
from neurospd.preprocessing import extract_trials
from tests.pipeline.lab import REPLICATION, write_recordings

ROOT = Path(__file__).parents[2]


@pytest.fixture
def root(tmp_path, monkeypatch):
    root = tmp_path / "repository"
    write_text(root / "replications" / "mine.yaml", REPLICATION)
    write_text(root / "metrics" / "replications" / "mine" / "table2.json", "earlier")
    for name in ("params.yaml", "dvc.yaml", "replications/congruence-2a.yaml"):
        shutil.copy(ROOT / name, root / name)
    monkeypatch.delenv("NEUROSPD_DATA", raising=False)
    monkeypatch.chdir(root)
    return root


@pytest.fixture
def originals(tmp_path, monkeypatch):
    """Nine files in the originals' layout, which pass for them."""
    folder, checksums = tmp_path / "originals", {}
    folder.mkdir()
    for number, name in enumerate(bci_iv_2a.CHECKSUMS, 1):
        matrices = np.stack(
            [np.diag(np.arange(22) + 10 * number + trial) for trial in range(1, 9)], -1
        )
        columns = {"Label": [1, 1, 2, 2, 3, 3, 4, 4], "testIdx": [0, 1] * 4}
        savemat(folder / name, {"P": matrices.astype(float), **columns}, oned_as="column")
        checksums[name] = sha256(folder / name)
    monkeypatch.setattr(bci_iv_2a, "CHECKSUMS", checksums)
    return folder


@pytest.mark.parametrize(
    ("name", "before", "after", "message"),
    [
        ("mien", "", "", "no replication 'mien'. Did you mean 'mine'"),
        ("mine", "cost:", "costs:", "costs is not a parameter. Did you mean 'cost'"),
        ("mine", "epochs.bands", "epochs.bads", r"(?s)mine\.yaml.*Did you mean 'bands'"),
        ("mine", "congruence.epochs.b", "congruence.epoch.b", "Did you mean 'epochs'"),
        ("mine", "t: congruence", "t: congruent", "Did you mean 'congruence'"),
        ("mine", "relation: other", "relation: reprocessed", "how the preprocessing differs"),
        (
            "mine",
            "folder: lab",
            "folder: gone",
            "needs the folder gone.*NEUROSPD_DATA.*Ask the lab",
        ),
        ("mine", "/recordings.csv", "/other.csv", r"other\.csv does not exist"),
        ("mine", "version: 1", "version: 2", "Upgrade neurospd"),
    ],
)
def test_a_mistake_is_named_before_any_training(root, name, before, after, message):
    write_recordings(root / "lab")
    write_text(root / "replications" / "mine.yaml", REPLICATION.replace(before, after))
    with pytest.raises(SystemExit, match=message):
        main(["replicate", name])
    assert (root / "metrics/replications/mine/table2.json").read_text() == "earlier"
    assert not list(root.glob(".replications/*/dvc.yaml"))


def test_a_variable_that_names_no_folder_is_refused(root, monkeypatch):
    monkeypatch.setenv("NEUROSPD_DATA", str(root / "nowhere"))
    with pytest.raises(SystemExit, match=r"NEUROSPD_DATA is .*nowhere, which is no folder"):
        main(["replicate", "congruence-2a"])


def test_the_download_is_converted_to_the_first_session(root, originals, monkeypatch):
    handler = functools.partial(SimpleHTTPRequestHandler, directory=originals)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setattr(bci_iv_2a, "ADDRESS", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        folder = find_recordings(Replication.load(root, "congruence-2a"))
        server.shutdown()
    trials = extract_trials(load_manifest(folder / "recordings.csv"))
    third = trials.select(trials.subjects == "03")
    assert third.labels.tolist() == ["left_hand", "right_hand", "feet", "tongue"]
    assert third.data[:, 0, 0].tolist() == [31, 33, 35, 37]


def test_a_local_original_with_a_wrong_checksum_is_refused(root, originals, monkeypatch):
    monkeypatch.setenv("NEUROSPD_DATA", str(originals))
    (originals / "CV_normF10_30CA04.mat").write_bytes(b"other")
    with pytest.raises(SystemExit, match=r"CA04\.mat has the wrong checksum"):
        main(["replicate", "congruence-2a"])


def test_the_list_gives_each_ones_data_and_cost(root, capsys):
    main(["replicate"])
    assert "mine: Our lab's trials\n  Data: Three subjects.\n" in capsys.readouterr().out


def test_code_and_params_make_a_result_stale_and_comments_do_not(root):
    replication, code = Replication.load(root, "mine"), root / "src" / "a.py"
    assert replication.staleness() == "not run yet"
    write_text(code, "def f():\n    return 0\n")
    record = {"version": 1, "params": {"seed": 0}, "code": {"src/a.py": meaning_of(code)}}
    write_json(replication.metrics / RECORD, record | replication.statement())
    write_text(code, 'def f():\n    """Say."""\n    return (0)  # why\n')
    assert not replication.staleness()
    write_text(code, "def f():\n    return 1\n")
    write_text(root / "replications" / "mine.yaml", REPLICATION + "  seed: 1\n")
    reason = Replication.load(root, "mine").staleness()
    assert reason == "stale, by a change to params (seed) and code (src/a.py)"


@pytest.mark.parametrize("replication", load_all(ROOT), ids=lambda each: each.name)
def test_a_committed_replication_is_valid_and_has_its_results(replication):
    check_parameters(replication.params())
    assert replication.record()["fingerprints"]
    assert json.loads((replication.metrics / "findings.json").read_bytes())["claims"]
    assert list(replication.plots.glob("*.png"))
