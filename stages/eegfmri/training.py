"""What the two training stages share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from neurospd.core.codec import Codec
from neurospd.core.files import atomic_path, write_csv
from neurospd.core.hashing import fingerprint
from neurospd.core.settings import Protocol
from neurospd.core.text import read_text
from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.scores import write_scores
from neurospd.studies.eegfmri.data.pairing import PairedEpochs
from neurospd.studies.eegfmri.folds import Experiment, score_fold
from neurospd.studies.eegfmri.methods import METHODS
from neurospd.studies.eegfmri.settings import NetworkSettings, SplitSettings, WindowSettings
from stages.common import read
from stages.eegfmri.paths import PAIRED
from stages.folds import fold_runner


def train(objectives: Mapping[str, Any], output: Path) -> None:
    """Score the methods of these objectives, and write scores, curves and Figure 4's portrait."""
    methods = {each: objectives[each.objective] for each in METHODS if each.objective in objectives}
    experiment = Experiment(
        epochs=PairedEpochs.load(PAIRED / "epochs.npz"),
        protocol=read("geocca.protocol", Protocol),
        splits=read("geocca.eegfmri.splits", SplitSettings),
        windows=read("geocca.eegfmri.windows", WindowSettings),
        networks=read("geocca.eegfmri.networks", NetworkSettings),
        seed=read("seed", int),
    )
    # A fold holds every window with its lagged moments.
    jobs, memory = experiment.jobs(methods), 30 * experiment.epochs.eeg.nbytes
    results = fold_runner().run(score_fold, jobs, f"EEG-fMRI {output.name}", memory=memory)
    recordings = read_text(PAIRED / "fingerprint.txt")
    data = fingerprint(recordings, experiment.splits.folds, experiment.seed)
    with atomic_path(output) as folder:
        write_scores(folder / "scores.csv", gather(results, "scores"), data=data)
        write_csv(folder / "curves.csv", gather(results, "curves"))
        for result in results.values():
            if "portrait" in result:
                Codec().save(folder / "portrait.npz", "portrait", 1, result["portrait"])
