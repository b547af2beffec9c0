"""The record of what was kept, and `neurospd check` with its page."""

import json
import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest

from neurospd.cli import main
from neurospd.core.errors import InputError
from neurospd.core.origin import Origin
from neurospd.datasets import Intake, ReadingSettings, load_manifest
from neurospd.pipeline.data_check.measures import Measures
from neurospd.pipeline.data_check.preview import Choices, Preview
from neurospd.preprocessing import EpochSettings, load_pairs
from neurospd.report.context import Context
from neurospd.report.intake import intake_table

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

PARAMS = Path(__file__).parents[2] / "params.yaml"
MARKUP = "<img src=x onerror=alert(1)>$\\x$"
CUES = [(2, "a"), (8, "a"), (14, "a"), (20, "b"), (26, "b")]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(*arguments):
    try:
        main(["check", *map(str, arguments)])
    except SystemExit as stop:
        return stop.code
    return 0


def test_a_pair_is_left_out_as_a_whole(tmp_path, make_raw, write_manifest):
    eeg, emg = make_raw(*CUES, (3, "BAD", 1)), make_raw(*CUES, (9, "BAD", 1))
    eeg.save(tmp_path / "a.fif")
    emg.save(tmp_path / "b.fif")
    source = load_manifest(write_manifest("a.fif,01,b.fif", header="path,subject,paired"))
    settings = EpochSettings(**dict.fromkeys(EpochSettings.model_fields) | {"window": (0, 2)})
    intake = Intake()
    pair = load_pairs(source, "01", settings, settings, intake=intake)
    for trials, raw in zip(pair, (eeg, emg), strict=True):
        expected = 1e6 * raw.get_data()[:, [1400, 2000, 2600]].T
        np.testing.assert_allclose(trials.data[:, :, 0], expected, rtol=1e-5)
    assert [file.left_out for file in intake.files] == [
        {"marked as bad": 1, "partner left out": 1}
    ] * 2


def test_the_record_is_saved_and_tabulated(tmp_path, make_raw, write_manifest, cut):
    names = ("C3", "C4", "LEOG")
    make_raw(*CUES, (3, "BAD", 1), (30, "n/a"), names=names).save(tmp_path / "a.fif")
    make_raw((2, "rest"), names=names).save(tmp_path / "b.fif")
    make_raw(*CUES, names=names).save(tmp_path / "c.fif")
    manifest = write_manifest(
        "a.fif,01,1", "b.fif,01,1", "c.fif,01,2", header="path,subject,session"
    )
    cut(manifest, classes=["a", "b"], sessions="first")[1].save("intake.json")
    stored = Path("intake.json").read_text()
    assert str(tmp_path) not in stored
    context = Context((Origin("lab", "own"),), "quick", "published", None, False)
    table = intake_table(Intake.load("intake.json"), context)
    assert list(table.rows) == ["All files", "a.fif (subject 01)"]
    assert table.rows["All files"] == {
        "Files": 2,
        "Events": 7,
        "Trials kept": 4,
        "Left out": 3,
        "No label": 1,
        "Marked as bad": 1,
        "Class not chosen": 1,
        "Channels used": 2,
        "Channels left out": 1,
    }
    assert "LEOG (eye)" in table.notes[0]
    assert "1 session(s)" in table.notes[1]
    Path("intake.json").write_text(json.dumps(json.loads(stored) | {"version": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        Intake.load("intake.json")


def test_a_subject_without_a_trial_left_is_refused(tmp_path, make_raw, cut):
    make_raw(*CUES, (0, "BAD", 40)).save(tmp_path / "a.fif")
    with pytest.raises(InputError, match=r"No trial is left of a\.fif.*5 marked as bad"):
        cut("a.fif")


def test_check_prints_the_totals_that_the_study_gets(make_raw, write_manifest, cut, capsys):
    make_raw(*CUES, (5, "BAD", 0.1), (22, "boundary"), (38, "b")).save("a.fif")
    assert check(write_manifest("a.fif,01"), "--params", PARAMS) == 0
    totals = cut("a.fif", window=(0.5, 3.5))[1].describe()
    assert totals.startswith("6 events found, 3 trials kept")
    assert totals in capsys.readouterr().out


@pytest.mark.parametrize("study", ["congruence", "geocca", "fmca", "decoding", "rvae"])
def test_check_knows_each_studys_window(study):
    epochs = Choices.gather(PARAMS, study, {}, {}).epochs
    assert (epochs.window is None) == (study == "rvae")


def test_every_way_of_reading_is_an_option(write_bids, capsys):
    root = write_bids(["onset trial_type hand", "2 cue left", "8 cue right"])
    assert check(root, "--label-column", "hand") == 0
    assert "left (1), right (1)" in capsys.readouterr().out
    check("--help")
    text = capsys.readouterr().out
    assert all(f"--{name.replace('_', '-')}" in text for name in ReadingSettings.model_fields)


def test_a_misfit_is_a_problem_only_of_settings_that_were_asked_for(
    write_epochs, write_manifest, capsys
):
    write_epochs("a.npz")
    write_epochs("b.npz", channels=["C3", "Pz", "C4"])
    manifest = write_manifest("a.npz,1", "b.npz,2")
    assert check(manifest) == 1
    assert check(manifest, "--channels", "C3", "C4") == 0
    Path("params.yaml").write_text(PARAMS.read_text(encoding="utf-8"), encoding="utf-8")
    manifest = write_manifest("a.npz,1")
    assert [check(manifest), check(manifest, "--study", "congruence")] == [0, 1]
    assert capsys.readouterr().out.count("a.npz (subject 1): The window 0.5 to 3.5 s") == 2


def test_the_measures_find_what_was_planted(write_epochs, write_manifest):
    rng, time = np.random.default_rng(0), np.arange(200) / 100
    for number in range(6):
        data = rng.standard_normal((6, 3, 200)) * [[10], [20], [30]]
        data += 8 * np.sin(2 * np.pi * 20 * time)
        if number == 2:
            data -= data.mean(axis=1, keepdims=True)
        write_epochs(f"{number}.npz", data=data, unit="uV")
    manifest = write_manifest(*(f"{number}.npz,s{number}" for number in range(6)))
    measures = Measures.of(Preview.of(manifest, Choices.gather(None, None, {}, {})))
    frequencies, density = measures.files[0].spectrum
    assert frequencies[density.argmax()] == 20
    np.testing.assert_allclose(
        measures.files[1].amplitudes, np.hypot([10, 20, 30], 8 / 2**0.5), rtol=0.1
    )
    assert measures.files[1].condition == pytest.approx(7.4, rel=0.25)
    assert [file.rank for file in measures.files] == [3, 3, 2, 3, 3, 3]
    assert [session.subject for session in measures.sessions if session.odd] == ["s2"]


def test_the_page_is_whole_despite_problems_and_keeps_text_as_text(make_raw, write_manifest):
    names = ("C3", "$\\C4$", "LEOG")
    make_raw(*CUES, (30, MARKUP), (5, "BAD", 1), (22, "boundary"), names=names).save("a.fif")
    manifest = write_manifest(f"a.fif,{MARKUP}", "gone.fif,02")
    assert check(manifest, "--report", "out/page.html", "--window", 0, 4, "--bands", 8, 80) == 1
    page = Path("out/page.html").read_text(encoding="utf-8")
    body = page[page.index('id="content"') :]
    assert "<img src=x" not in page
    assert unescape(body).count(MARKUP) > 3
    assert not re.search(r"""(src|href)=["']?https?:(?!//mne\.tools)""", body)
    assert body.index("gone.fif does not exist") < body.index("Subjects and classes")
    assert body.count('src="data:image/png') == 3
    assert '<path d="M125 0H150V24H125Z"' in body
    assert '<path d="M550 0V24"' in body
    assert '2 <span class="text-muted">of 3</span>' in body


def test_a_page_needs_a_name_that_no_recording_has(write_manifest):
    manifest = write_manifest("a.fif,01")
    assert "ends in .html" in check(manifest, "--report", manifest)
    assert check(manifest, "--report", "page.html") == 1
    assert "a.fif does not exist" in Path("page.html").read_text(encoding="utf-8")
