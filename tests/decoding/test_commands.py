import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import resample_poly

from neurospd.cli import main
from neurospd.decoding import Decoder

CHANNELS, CLASSES = ["C3", "Cz", "C4"], np.array(["left", "right"])
ONSETS, LABELS = 1.0 + 4 * np.arange(12), CLASSES[[0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 0, 1]]


def write(path, seed, channels=CHANNELS, markers=LABELS, onsets=ONSETS, faster=1):
    """Write a recording at 64 Hz in which each class weakens one side."""
    data = 1e-5 * np.random.default_rng(seed).normal(size=(3, 50 * 64))
    for onset, label in zip(ONSETS, LABELS, strict=True):
        data[2 * (label == "left"), int(64 * onset) : int(64 * (onset + 4))] *= 0.5
    rows = [CHANNELS.index(name.strip(".").capitalize()) for name in channels]
    info = mne.create_info(channels, 64 * faster, "eeg")
    raw = mne.io.RawArray(resample_poly(data[rows], faster, 1, axis=1), info, verbose=False)
    raw.set_annotations(mne.Annotations(onsets, 0, markers), verbose=False)
    raw.save(path, verbose=False)
    return path


def run(*arguments):
    main(list(map(str, arguments)))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    rows = [f"{write(folder / f'{n}_raw.fif', n).name},{n}" for n in range(3)]
    (folder / "recordings.csv").write_text("\n".join(["path,subject", *rows]))
    run("fit", folder / "recordings.csv", "--out", folder / "decoder.npz")
    return folder


@pytest.fixture
def predict(lab, tmp_path):
    def call(file, *options):
        run("predict", lab / "decoder.npz", file, "--out", tmp_path / "out.csv", *options)
        return pd.read_csv(tmp_path / "out.csv")

    return call


def test_channels_are_matched_by_name_and_the_signal_is_resampled(predict, tmp_path):
    rows = predict(write(tmp_path / "new_raw.fif", 9, ["c4.", "C3", "CZ"], "cue", faster=2))
    assert rows["label"].tolist() == LABELS.tolist()
    assert np.allclose(rows["onset"], ONSETS)
    assert np.allclose(rows["probability_left"] + rows["probability_right"], 1, atol=1e-5)


def test_other_events_and_lost_trials_keep_the_onsets_right(predict, tmp_path, capsys, caplog):
    markers, onsets = [*LABELS, "pause", "left", "BAD"], [*ONSETS, 0.2, 49, 6]
    rows = predict(write(tmp_path / "new_raw.fif", 9, markers=markers, onsets=onsets))
    assert rows["trial"].tolist() == [1, *range(3, 13)]
    assert np.allclose(rows["onset"], np.delete(ONSETS, 1))
    assert "100.0 % agree" in capsys.readouterr().out
    assert "left, right are taken as trials" in caplog.text and "few to adapt on" in caplog.text


def test_a_file_without_events_needs_a_table_of_onsets(predict, tmp_path):
    file = write(tmp_path / "new_raw.fif", 9, markers=[], onsets=[])
    with pytest.raises(SystemExit, match=r"new_raw\.fif has no events.*--events"):
        predict(file)
    assert not (tmp_path / "out.csv").exists()
    pd.DataFrame({"onset": ONSETS}).to_csv(tmp_path / "onsets.csv", index=False)
    assert predict(file, "--events", tmp_path / "onsets.csv")["label"].tolist() == LABELS.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"channels": ["C3", "C4"]}, "lacks 1 of the decoder's 3 channels: Cz"),
        ({"markers": "cue", "onsets": ONSETS[:3]}, r"3 trial\(s\) are too few to adapt on"),
    ],
)
def test_an_unusable_file_is_explained(predict, tmp_path, content, message):
    with pytest.raises(SystemExit, match=message):
        predict(write(tmp_path / "new_raw.fif", 9, **content))


def test_covariances_without_labels_go_from_fit_to_predict(record, tmp_path, capsys):
    X, y, groups = record()
    C = X @ X.swapaxes(1, 2)
    for n in range(3):
        np.savez(
            tmp_path / f"{n}.npz", covariances=C[groups == n], labels=y[groups == n], unit="uV"
        )
    np.savez(tmp_path / "new.npz", covariances=C[groups == 3])
    (tmp_path / "lab.csv").write_text("path,subject\n0.npz,a\n1.npz,b\n2.npz,c\n")
    saved, out = tmp_path / "decoder.npz", tmp_path / "out.csv"
    with pytest.raises(SystemExit, match="is one of the recordings"):
        run("fit", tmp_path / "lab.csv", "--out", tmp_path / "0.npz")
    run("fit", tmp_path / "lab.csv", "--out", saved)
    expected = 100 * Decoder.load(saved).expected_accuracy_
    assert f"to expect on a new subject: {expected:.1f} %" in capsys.readouterr().out
    run("predict", saved, tmp_path / "new.npz", "--out", out, "--live")
    assert np.mean(pd.read_csv(out)["label"][8:] == y[groups == 3][8:]) > 0.9
