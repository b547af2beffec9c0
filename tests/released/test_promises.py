"""What a release stored still opens, and what was written against it still runs."""

import json
from pathlib import Path

import numpy as np
import pytest

from neurospd.core.errors import InputError
from neurospd.core.files import load_arrays
from neurospd.core.params import Params, added_params
from neurospd.datasets import Trials, load_manifest
from neurospd.evaluation.scores import Key, read_scores, values_by_unit
from neurospd.pipeline.parameters import load_parameters
from neurospd.preprocessing import extract_trials
from tests.released import programs

ROOT, RELEASE = Path(__file__).parents[2], Path(__file__).parent / "3aaeaef"
SURFACE = json.loads((RELEASE / "surface.json").read_bytes())


def assert_same_output(name, model):
    with np.load(RELEASE / "outputs.npz") as outputs:
        expected, found = outputs[name], programs.MODELS[name][3](model)
    if expected.dtype.kind == "U":
        np.testing.assert_array_equal(found, expected)
    else:
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", programs.MODELS)
def test_a_released_model_gives_its_outputs_and_is_saved_under_its_public_name(name, tmp_path):
    package = programs.MODELS[name][0]
    model = getattr(package, name).load(RELEASE / "models" / f"{name}.npz")
    assert_same_output(name, model)
    model.save(tmp_path / "again.npz")
    header = json.dumps(load_arrays(tmp_path / "again.npz", "model", 2)[1])
    assert f'"{package.__name__}.{name}"' in header
    assert type(model).__module__ not in header
    assert_same_output(name, getattr(package, name).load(tmp_path / "again.npz"))


def test_a_model_loads_after_its_class_has_moved(monkeypatch, tmp_path):
    kind = programs.congruence.DCR
    kind.load(RELEASE / "models" / "DCR.npz").save(tmp_path / "new.npz")
    monkeypatch.setattr(kind, "__module__", "neurospd.congruence.elsewhere")
    for path in (RELEASE / "models" / "DCR.npz", tmp_path / "new.npz"):
        assert_same_output("DCR", kind.load(path))


def test_a_model_of_an_unknown_class_is_refused_by_name(tmp_path, monkeypatch):
    model = programs.congruence.DCR.load(RELEASE / "models" / "DCR.npz")
    model.__class__ = type("Mine", (type(model),), {"__module__": "lab.models"})
    model.save(tmp_path / "mine.npz")
    assert type(programs.congruence.DCR.load(tmp_path / "mine.npz")) is type(model)
    monkeypatch.setattr(type(model), "__module__", "unrelated")
    with pytest.raises(InputError, match=r"lab\.models\.Mine\. Import that class"):
        programs.congruence.DCR.load(tmp_path / "mine.npz")


def test_released_trials_open_and_equal_those_of_their_manifest():
    stored, read = (
        Trials.load(RELEASE / "trials.npz"),
        extract_trials(load_manifest(RELEASE / "recordings.csv")),
    )
    for trials in (stored, read):
        np.testing.assert_allclose(trials.data, programs.SIGNALS, atol=1e-6)
        assert trials.labels.tolist() == programs.LABELS.tolist()
        assert trials.subjects.tolist() == programs.SUBJECTS.tolist()
        assert (trials.channels, trials.rate, trials.unit) == (("C3", "Cz", "C4", "Pz"), 64, "uV")


def test_the_same_files_keep_their_fingerprint_so_that_runs_can_be_paired():
    assert load_manifest(RELEASE / "recordings.csv").fingerprint == SURFACE["fingerprint"]


def test_released_scores_open_whole():
    rows = [line.split(",") for line in (RELEASE / "scores.csv").read_text().splitlines()[2:]]
    scores = read_scores(RELEASE / "scores.csv")
    assert scores["value"].tolist() == [float(row[6]) for row in rows]
    assert values_by_unit(scores)[Key(*rows[0][:4])][rows[0][4]] == float(rows[0][6])


@pytest.mark.parametrize("budget", ["quick", "paper"])
def test_the_released_params_are_valid(budget, tmp_path):
    text = (
        (RELEASE / "params.yaml").read_text("utf-8").replace("budget: quick", f"budget: {budget}")
    )
    (tmp_path / "params.yaml").write_text(text, "utf-8")
    assert load_parameters(tmp_path / "params.yaml").budget == budget


def test_exactly_the_newer_keys_are_filled_in():
    released = Params.load(RELEASE / "params.yaml")
    assert released.filled == list(added_params())
    assert not Params.load(ROOT / "params.yaml").filled


def test_public_names_keep_their_arguments():
    today, broken = programs.public_names(), []
    for name, before in SURFACE["python"].items():
        if (now := today.get(name)) is None:
            broken.append(f"{name} is gone")
            continue
        for argument, (kind, default) in before.items():
            new_kind, new_default = now.get(argument, (None, None))
            if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
                broken.append(f"{name} no longer takes {argument} as {kind}")
            elif default not in ("required", new_default):
                broken.append(f"{name}: the default of {argument} was {default}")
        positional = [argument for argument, (kind, _) in before.items() if "POSITIONAL_" in kind]
        if list(now)[: len(positional)] != positional:
            broken.append(f"{name} no longer starts with {positional}")
        broken += [
            f"{name} has the new required argument {argument}"
            for argument, (kind, default) in now.items()
            if argument not in before and default == "required" and not kind.startswith("VAR_")
        ]
    assert not broken


def test_commands_keep_their_flags():
    today = programs.flags()
    lost = {name: set(flags) - set(today[name]) for name, flags in SURFACE["commands"].items()}
    assert not any(lost.values()), lost


def test_stage_names_params_keys_and_metric_keys_remain():
    today = programs.repository_names(ROOT)
    assert not set(SURFACE["stages"]) - set(today["stages"])
    assert not set(SURFACE["params"]) - set(today["params"])
    lost = [
        (file, row, column)
        for file, rows in SURFACE["metrics"].items()
        for row, columns in rows.items()
        for column in columns
        if column not in today["metrics"].get(file, {}).get(row, ())
    ]
    assert not lost
