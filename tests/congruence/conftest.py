import copy
import json
import shutil
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

from neurospd.core.params import Params
from neurospd.datasets import Trials
from stages import common

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def signals():
    """Three subjects with their own mixing; class k weakens source k."""
    rng = np.random.default_rng(0)
    subjects, codes = np.repeat(np.arange(3), 30), np.arange(90) % 3
    sources = rng.normal(size=(90, 5, 80))
    sources[np.arange(90), codes] *= 0.6
    heads = np.eye(5) + 0.15 * rng.normal(size=(3, 5, 5))
    return Trials(
        data=(heads[subjects] @ sources).astype(np.float32),
        labels=np.array(["feet", "left", "right"])[codes],
        subjects=np.array(["a", "b", "c"])[subjects],
        sessions=np.full(90, "1"),
        channels=("F3", "F4", "C3", "C4", "Pz"),
        rate=80.0,
        unit="uV",
    )


@pytest.fixture(scope="session")
def write_manifest():
    """Write trials as a manifest of .npz files; ``change`` edits each subject's arrays."""

    def write(folder, trials, change=lambda subject, arrays: None):
        rows = ["path,subject"]
        for subject in np.unique(trials.subjects):
            own = trials.select(trials.subjects == subject)
            arrays = {"data": own.data, "labels": own.labels, "channels": own.channels}
            arrays |= {"rate": own.rate, "unit": own.unit}
            change(subject, arrays)
            np.savez(folder / f"{subject}.npz", **arrays)
            rows.append(f"{subject}.npz,{subject}")
        (folder / "recordings.csv").write_text("\n".join(rows))
        return folder / "recordings.csv"

    return write


@pytest.fixture(scope="session")
def run_stages():
    """Run stages of the study in this process, on the tiny params with some ``values`` changed."""

    tiny = Params.load(ROOT / "params.yaml")
    for other in ("loss", "geocca", "rvae", "fmca", "decoding"):  # only slow to parse
        tiny.tree.pop(other, None)
    for key, value in YAML(typ="safe").load(ROOT / "tests/pipeline/tiny/congruence.yaml").items():
        tiny.override(key, value)

    def run(folder, stages, values=()):
        params = copy.deepcopy(tiny)
        own = {"dataset": "recordings.csv", "epochs.channels": None, "epochs.window": None}
        for key, value in (own | {"epochs.bands": [], **dict(values)}).items():
            params.override(f"congruence.{key}", value)
        (folder / "params.yaml").write_text(json.dumps(params.tree))
        shutil.copytree(ROOT / "data/published", folder / "data/published", dirs_exist_ok=True)
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            patch.setattr(sys, "path", [str(folder), *sys.path])
            patch.setenv("NEUROSPD_WORKERS", "1")
            patch.setenv("NEUROSPD_FOLDS", str(folder / ".folds"))
            patch.delenv("NEUROSPD_SCHEDULER", raising=False)
            common.params.cache_clear()
            try:
                for stage in stages.split():
                    import_module(f"stages.congruence.{stage}").main()
            finally:
                common.params.cache_clear()
                for name in [
                    name for name in sys.modules if name.partition(".")[0] in ("lab", "models")
                ]:
                    del sys.modules[name]

    return run


@pytest.fixture(scope="module", autouse=True)
def few_resamples():
    """No test here reads a bootstrap interval, and they are most of the statistics' cost."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("neurospd.evaluation.inference.RESAMPLES", 20)
        yield
