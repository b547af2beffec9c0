"""The comparison with the release runs each tree's own code, and notices disagreement."""

import numpy as np
import pytest
import torch

from benchmarks import release
from benchmarks.release import Run
from benchmarks.sampling import sampled
from benchmarks.workloads import Tree, Workload
from neurospd.geometry import eigh

WORKLOAD = Workload(name="sum", work="A sum", prepare=None, target=2, tolerance=1e-3)
THEN = Run(4.0, None, {"a": np.array([1.0, 2.0])})


@pytest.mark.parametrize(
    ("seconds", "outputs", "verdict"),
    [
        (2.0, {"a": [1, 2.001]}, "2×, met"),
        (2.1, {"a": [1, 2]}, "2×, missed"),
        (1.0, {"a": [1, 2.01]}, "outputs differ"),
        (1.0, {"a": [1, np.nan]}, "outputs differ"),
        (1.0, {"b": [1, 2]}, "outputs differ"),
    ],
)
def test_the_verdict_needs_both_agreement_and_speed(seconds, outputs, verdict):
    now = Run(seconds, None, {key: np.array(value) for key, value in outputs.items()})
    assert release.describe(WORKLOAD, THEN, now)[4] == verdict


def test_a_workload_that_returns_nothing_does_not_agree():
    assert release.difference(Run(1, None, {}), Run(1, None, {})) == np.inf


def test_a_workload_runs_under_the_tree_that_it_is_given(tmp_path):
    """The tree's ``src`` comes first on the path, so a stand-in there replaces the real package."""
    package = tmp_path / "src" / "neurospd"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "classifiers.py").write_text(
        "class TSMNetClassifier:\n"
        "    history_ = {'loss': 7}\n"
        "    __init__ = lambda self, epochs: None\n"
        "    fit = lambda self, *data: self\n"
        "    predict_proba = lambda self, X: len(X)\n"
    )
    assert release.run("tsmnet", Tree(tmp_path, released=True)).outputs == {"loss": 7, "test": 50}


def test_a_profile_gives_the_time_to_the_kernel_that_takes_it():
    matrices = torch.eye(24).repeat(512, 1, 1) + torch.rand(512, 24, 24)
    eigh(matrices)
    with sampled() as seconds:
        while not seconds["kernel decompose"] and seconds.total() < 5:
            eigh(matrices)
    assert seconds["kernel decompose"] > 0
