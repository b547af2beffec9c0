"""What the two training stages share."""

from pathlib import Path

from neurospd.core.codec import Codec
from neurospd.core.files import atomic_path
from neurospd.core.hashing import fingerprint
from neurospd.core.settings import Protocol
from neurospd.core.text import read_text
from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.scores import write_scores
from neurospd.studies.eegfmri.experiment import Experiment, Methods, score_fold
from neurospd.studies.eegfmri.pairing import PairedEpochs
from neurospd.studies.eegfmri.settings import NetworkSettings, SplitSettings, WindowSettings
from stages.common import read
from stages.eegfmri.paths import PAIRED
from stages.folds import fold_runner


def train(methods: Methods, output: Path) -> None:
    """Score ``methods`` on every fold, and write the scores and any portrait for Figure 4."""
    experiment = Experiment(
        epochs=PairedEpochs.load(PAIRED / "epochs.npz"),
        protocol=read("geocca.protocol", Protocol),
        splits=read("geocca.eegfmri.splits", SplitSettings),
        windows=read("geocca.eegfmri.windows", WindowSettings),
        networks=read("geocca.eegfmri.networks", NetworkSettings),
        seed=read("seed", int),
    )
    results = fold_runner().run(score_fold, experiment.jobs(methods), f"EEG-fMRI {output.name}")
    recordings = read_text(PAIRED / "fingerprint.txt")
    data = fingerprint(recordings, experiment.splits.folds, experiment.seed)
    with atomic_path(output) as folder:
        write_scores(folder / "scores.csv", gather(results, "scores"), data=data)
        for result in results.values():
            if "portrait" in result:
                Codec().save(folder / "portrait.npz", "portrait", 1, result["portrait"])
