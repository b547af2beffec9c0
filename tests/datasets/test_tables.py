"""Manifests and event tables as people save them."""

from pathlib import Path

import numpy as np
import pytest

from neurospd.core.errors import InputError
from neurospd.datasets import inspect_dataset
from neurospd.datasets.files import limits, tables
from neurospd.datasets.files.events import EventTable, with_events
from neurospd.datasets.files.manifest import read_manifest
from neurospd.datasets.recordings import Recording

CLEAN = "path,subject,session\nraw data/Zoë.npz,01,1\nraw data/b.npz,02,1\n"
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "separator line": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "header case": CLEAN.replace("path,subject", " PATH ,Subject ID").encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "title": ('"Subject list, spring",,\n' + CLEAN).encode(),
    "comment": CLEAN.replace("1\n", "1\n# pilot.npz,00,1\n").encode(),
    "Windows": CLEAN.replace("\n", "\r\n").replace("raw data/", ".\\Raw Data\\").encode(),
    "padding": CLEAN.replace(",", " , ").replace("raw data", "raw\xa0data").encode(),
    "marked as text": CLEAN.replace("01", '="01"').replace("02", "'02").encode(),
    "decomposed accent": CLEAN.replace("ë", "e\u0308").encode(),
    "further columns": CLEAN.replace("session", "session,notes,").encode(),
}
EXPECTED = [("Zoë.npz", "01", "1"), ("b.npz", "02", "1")]


@pytest.fixture
def manifest(tmp_path):
    (tmp_path / "raw data").mkdir()
    for name, _, _ in EXPECTED:
        (tmp_path / "raw data" / name).touch()
    return tmp_path / "list.csv"


@pytest.mark.parametrize("way", SAVED)
def test_a_manifest_reads_alike_however_it_was_saved(manifest, way):
    manifest.write_bytes(SAVED[way])
    listing = read_manifest(manifest)
    assert listing.problems == []
    assert [(Path(e.path).name, e.subject, e.session) for e in listing.entries] == EXPECTED
    assert all(Path(entry.path).is_file() for entry in listing.entries)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (CLEAN, "", "It is empty"),
        ("subject", "person", "no column 'subject'. Its header is path, person, session"),
        ("session", "sesion", "Did you mean 'session'"),
        ("session", "Subject", "'subject' twice"),
        (",02", ",", "line 3 has no subject"),
        ("02,1", "02,NaN", "line 3 has no session"),
        (",02", ",#REF!", "spreadsheet error"),
        (",02", ",0\t2", "control character"),
        (",02", ",1", "subjects '01' and '1'"),
        ("b.npz", "b,c.npz", "4 cells under 3 headings"),
        ("b.npz", "bb.npz", "Did you mean 'b.npz'"),
        ("b.npz", "Zoë.npz", "lines 2 and 3 both list"),
        ("raw data/b", "D:\\eeg\\b", "Windows drive"),
        ("raw data/Z", '"raw data/Z', "line 2: a quotation mark is not closed"),
        ("path", "PK\x03\x04\0\0", "not a text file"),
    ],
)
def test_an_unusable_manifest_names_the_cause(manifest, old, new, cause):
    manifest.write_text(CLEAN.replace(old, new), encoding="utf-8")
    assert cause in inspect_dataset(manifest).problems[0]


def test_an_oversized_table_is_refused_unread(manifest, monkeypatch):
    with manifest.open("wb") as file:
        file.truncate(limits.MAX_TABLE_BYTES + 1)
    monkeypatch.delattr(tables, "read_text")
    assert "the limit is 50 MB" in inspect_dataset(manifest).problems[0]


def read_events(tmp_path, text, kind="continuous"):
    data = np.zeros((1, 200_000) if kind == "continuous" else (2, 1, 10))
    recording = Recording("run.edf", kind, data, ("Cz",), ("Cz",), 100.0, "V", np.array([]))
    (tmp_path / "events.txt").write_text(text, encoding="utf-8")
    return with_events(recording, EventTable.read(tmp_path / "events.txt"))


@pytest.mark.parametrize(
    "text",
    [
        "onset,label\n1.5,01\n1204,left hand\n",
        "onset\ttrial_type\tvalue\n1.5\t01\t7\n9\tn/a\t8\n1204\tleft hand\t9\n",
        "Onset (s);Class\n1204;left hand\n1,5;01\n",
        "sample,label\n150,01\n120400.0,left hand\n",
    ],
)
def test_event_tables_give_the_same_trials(tmp_path, text):
    recording = read_events(tmp_path, text)
    assert recording.cues.tolist() == [1.5, 1204]
    assert recording.labels.tolist() == ["01", "left hand"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("onset;label\n998;a\n1,204;b\n", "line 3.*thousands separator"),
        ("onset;label\n1.204,5;a\n", "'1.204,5' is no plain number"),
        ("onset,label\n1500,a\n36815,b\n", "line 3.*outside run.edf.*in seconds"),
        ("onset,label\n1,a\n2,\n", "line 3.*is empty"),
        ("sample,label\n3.681,a\n", "no whole number"),
        ("time,label\n1,a\n", "no column 'onset'"),
    ],
)
def test_ambiguous_events_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_events(tmp_path, text)


def test_a_table_labels_epochs_row_by_row(tmp_path):
    assert read_events(tmp_path, "label\nb\na\n", "epochs").labels.tolist() == ["b", "a"]
    with pytest.raises(InputError, match="1 labels for the 2 trials"):
        read_events(tmp_path, "label\nb\n", "epochs")


def test_a_manifest_may_state_its_format(manifest):
    manifest.write_text("# neurospd manifest, format 1\n" + CLEAN, encoding="utf-8")
    assert len(read_manifest(manifest).entries) == 2
    manifest.write_text("# neurospd manifest, format 2\n" + CLEAN, encoding="utf-8")
    with pytest.raises(InputError, match="Upgrade neurospd"):
        read_manifest(manifest)
