"""Small programs on the public interface, whose stored files and outputs each release must keep.

Run under a release's own code, from its checkout, this writes the files that the tests open:

    PYTHONPATH=src python PATH/TO/programs.py PATH/TO/tests/released/<commit>
"""

import argparse
import importlib
import inspect
import json
import shutil
import sys
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

import neurospd
from neurospd import alignment, classifiers, cli, congruence, fmca, geocca, rvae
from neurospd.datasets import load_manifest
from neurospd.preprocessing import extract_trials

_random = np.random.default_rng(0)
SUBJECTS, LABELS = np.repeat(["a", "b", "c"], 16), np.tile(["left", "right"], 24)
SIGNALS = _random.standard_normal((48, 4, 64))
SIGNALS[LABELS == "left", 0] *= 1.6
OTHER = SIGNALS[:, :3] + _random.standard_normal((48, 3, 64))
C, D = (x @ x.transpose(0, 2, 1) / 64 for x in (SIGNALS, OTHER))

_STEPS = {"steps": 5, "batch_size": 16}
_VAE = {"latent_size": 2, "epochs": 1, "random_state": 0}
_FMCA = {"widths": (2,), "dense": (4,), "hidden": (4,), "iterations": 3, "batch_size": 16}
_TSMNET = {"spatial_filters": 4, "latent_size": 3, "kernel_size": 5, "epochs": 2, "batch_size": 12}


def _labelled(data, **groups):
    return lambda model: model.fit(data, LABELS, **groups)


def _ask(method, *data):
    return lambda model: getattr(model, method)(*data)


_GROUPED, _PLAIN = _labelled(C, groups=SUBJECTS), _labelled(C)
_TRANSFORM, _PREDICT = _ask("transform", C[:16]), _ask("predict", C)
_PROBABILITIES, _DECISIONS = _ask("predict_proba", C[:16]), _ask("decision_function", C)
_PAIRS, _SCORE = _ask("fit", C, D), _ask("score", C, D)


def _sample(model):
    return model.sample(3, random_state=0)[0]


# The package, the arguments, how to fit, and what to ask of the fitted model.
MODELS = {
    "RiemannianAlignment": (alignment, {}, _GROUPED, _TRANSFORM),
    "ParallelTransport": (alignment, {}, _GROUPED, _TRANSFORM),
    "ProcrustesAnalysis": (alignment, {"rotate": False}, _GROUPED, _TRANSFORM),
    "CSPLDA": (classifiers, {}, _PLAIN, _PREDICT),
    "KNearestNeighbors": (classifiers, {}, _PLAIN, _PREDICT),
    "MinimumDistanceToMean": (classifiers, {}, _PLAIN, _PREDICT),
    "TangentLDA": (classifiers, {}, _PLAIN, _DECISIONS),
    "TangentLogisticRegression": (classifiers, {}, _PLAIN, _DECISIONS),
    "TangentSVC": (classifiers, {}, _PLAIN, _DECISIONS),
    "TangentSpace": (classifiers, {}, _PLAIN, _TRANSFORM),
    "TSMNetClassifier": (
        classifiers,
        _TSMNET,
        _labelled(SIGNALS, groups=SUBJECTS),
        _ask("predict_proba", SIGNALS[:16]),
    ),
    "DCR": (congruence, {"steps": 5}, _GROUPED, _TRANSFORM),
    "RiFU": (congruence, _STEPS, _GROUPED, _TRANSFORM),
    "RiFUNetClassifier": (congruence, _STEPS, _GROUPED, _PROBABILITIES),
    "SPDDCNetClassifier": (congruence, _STEPS, _GROUPED, _PROBABILITIES),
    "CCA": (geocca, {}, _PAIRS, _SCORE),
    "RieCCA": (geocca, {}, _PAIRS, _SCORE),
    "DeepGeoCCA": (geocca, {"epochs": 3}, _PAIRS, _SCORE),
    "RiemannianVAE": (rvae, _VAE, _PLAIN, _sample),
    "EuclideanVAE": (rvae, _VAE, _PLAIN, _sample),
    "FMCA": (
        fmca,
        {"n_components": 2, "random_state": 0, **_FMCA},
        _ask("fit", SIGNALS, OTHER),
        _ask("transform", SIGNALS),
    ),
}


def signature(function):
    """List the arguments with their kinds, and their defaults where those are plain values."""
    parameters = inspect.signature(function).parameters.values()
    return {
        p.name: [p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in parameters
        if p.name != "self"
    }


def public_names():
    """Map each public function, class and method to its arguments; a property to none."""
    found = {}
    for stub in sorted(Path(neurospd.__file__).parent.glob("*/__init__.pyi")):
        package = importlib.import_module(f"neurospd.{stub.parent.name}")
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = signature(value)
            owners = [c for c in getattr(value, "__mro__", ()) if c.__module__[:9] == "neurospd."]
            for member in sorted({m for owner in owners for m in vars(owner) if m[0] != "_"}):
                if not member.startswith(("model_", "set_")):  # pydantic's and scikit-learn's
                    item = getattr(value, member, None)
                    found[f"{path}.{member}"] = signature(item) if inspect.isroutine(item) else {}
    return found


def flags():
    """Map each command to its flags and positional arguments."""
    (commands,) = (a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: [
            flag for action in parser._actions for flag in action.option_strings or [action.dest]
        ]
        for name, parser in commands.choices.items()
    }


def leaves(tree, prefix=""):
    for key, value in tree.items():
        if isinstance(value, dict) and not value.keys() & {"quick", "paper"}:
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}"


def repository_names(root):
    """Return the stage names, the params keys, and each metric file's columns by row."""
    load = YAML(typ="safe").load
    files = sorted(root.glob("metrics/*.json")) + sorted(root.glob("metrics/*/*.json"))
    return {
        "stages": list(load(root / "dvc.lock")["stages"]),
        "params": list(leaves(load(root / "params.yaml"))),
        "metrics": {
            file.relative_to(root).as_posix(): {
                row: list(cells) for row, cells in json.loads(file.read_bytes()).items()
            }
            for file in files
        },
    }


def write_release(folder):
    outputs = {}
    for name, (package, arguments, fit, ask) in MODELS.items():
        model = fit(getattr(package, name)(**arguments))
        path = folder / "models" / f"{name}.npz"
        model.save(path)
        with np.load(path) as archive:
            arrays = dict(archive)
        np.savez_compressed(path, **arrays)
        outputs[name] = ask(model)
    np.savez_compressed(folder / "outputs.npz", **outputs)

    lines = ["path,subject,session"]
    for subject in np.unique(SUBJECTS):
        own = subject == SUBJECTS
        data = {"data": SIGNALS[own].astype("float32"), "labels": LABELS[own], "unit": "uV"}
        np.savez(folder / f"{subject}.npz", channels=["C3", "Cz", "C4", "Pz"], rate=64, **data)
        lines.append(f"{subject}.npz,{subject},1")
    (folder / "recordings.csv").write_text("\n".join(lines) + "\n")
    extract_trials(load_manifest(folder / "recordings.csv")).save(folder / "trials.npz")

    shutil.copy("params.yaml", folder)
    scores = Path("metrics/congruence/scores.csv").read_text().splitlines(keepends=True)
    (folder / "scores.csv").write_text("".join(scores[:38]))
    surface = {"python": public_names(), "commands": flags(), **repository_names(Path())}
    surface["fingerprint"] = load_manifest(folder / "recordings.csv").fingerprint
    entries = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface.items())
    (folder / "surface.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")


if __name__ == "__main__":
    write_release(Path(sys.argv[1]))
