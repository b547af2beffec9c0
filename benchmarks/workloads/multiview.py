"""The multi-view experiment at the paper's shapes: 27 blocks, 2 and 20 channels, 50 epochs.

For each of its 54 subjects, the paper budget pre-trains 21 times, and runs 21 tasks for each of
2 end-to-end rows and 12 rows with a frozen encoder. The workload is a 21st of one subject's share.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.workloads import Tree, Workload

TRIALS, BLOCKS, CHANNELS, EPOCHS = 400, 27, 20, 50


def write_subject(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Write mixed sources, of which one is louder in one class. Return labels and sessions."""
    from neurospd.core.files import save_arrays

    random, labels = np.random.default_rng(0), np.arange(TRIALS) % 2
    mixing = np.eye(CHANNELS) + 0.2 * random.standard_normal((CHANNELS, CHANNELS))
    many = np.empty((TRIALS, BLOCKS, CHANNELS, CHANNELS), np.float32)
    for trial, label in enumerate(labels):
        sources = random.standard_normal((BLOCKS, CHANNELS, 30))
        sources[:, 0] *= 1 + 0.1 * label
        signals = mixing @ sources
        many[trial] = signals @ signals.swapaxes(-1, -2)
    save_arrays(path, "views", 1, {"few": many[..., :2, :2], "all": many})
    return labels.astype(str), np.repeat(["1", "2"], TRIALS // 2)


def multiview(tree: Tree) -> Callable[[], dict[str, Any]]:
    from neurospd.core.params import Params
    from neurospd.geocca.objective_settings import LossTerms

    path = Path("subject.npz").absolute()
    labels, sessions = write_subject(path)
    if tree.released:
        from neurospd.geocca.multiview.cohort import Subject
        from neurospd.geocca.multiview.downstream import classify_subject
        from neurospd.geocca.multiview.pretraining import pretrain
        from neurospd.geocca.multiview.settings import EvaluationSettings
        from neurospd.geocca.multiview.splits import Round, plan_tasks

        subject = Subject("1", path, "", labels, sessions)
    else:
        from neurospd.core.checked import CheckedFile
        from neurospd.studies.multiview.data.cohort import Subject
        from neurospd.studies.multiview.folds.classifiers import classify_subject
        from neurospd.studies.multiview.folds.pretraining import pretrain
        from neurospd.studies.multiview.folds.splits import Round, plan_tasks
        from neurospd.studies.multiview.settings import EvaluationSettings

        subject = Subject("1", CheckedFile.of(path), labels, sessions)
    params = Params.load(tree.root / "params.yaml")
    params.tree["budget"] = "paper"
    settings = params.read("geocca.multiview.evaluation", EvaluationSettings)
    loss = params.read("loss.multiview", LossTerms).resolve(eps=None, penalty="hinge")
    tasks, seen = plan_tasks(subject, settings, seed=0), np.arange(TRIALS)

    def work(epochs: int = EPOCHS, heads: int = 12) -> dict[str, Any]:
        first, second = (
            optimizer.model_copy(update={"epochs": epochs})
            for optimizer in (settings.pretraining, settings.downstream)
        )
        encoder = pretrain([(subject, seen)], loss, settings.network, first, 0)

        def accuracy(view: str, chosen: list[Any], weights: Any) -> float:
            rounds, frozen = [(Round(seen, tuple(chosen)), weights)], weights is not None
            arguments = (frozen, CHANNELS, settings.network, second, 0)
            rows = classify_subject(subject, view, rounds, *arguments)["predictions"]
            return (rows["predicted"] == rows["label"]).mean()

        return {
            "pre-training loss": encoder["history"]["loss"],
            "encoder": encoder["weights"]["stack.layers.1.weight"],
            "frozen encoder": accuracy("few", tasks[-heads:], encoder["weights"]),
            "end to end": [accuracy(view, tasks[:1], None) for view in ("few", "all")],
        }

    work(epochs=1, heads=1)
    return work


WORKLOADS = [
    Workload(
        name="multiview",
        work="Multi-view EEG: a pre-training, 12 heads and 2 whole networks, at paper shapes",
        prepare=multiview,
        target=4,
        tolerance=1e-2,
    ),
]
