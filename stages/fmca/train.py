"""Train and score every method of Table 1 and of the audit."""

from neurospd.core.files import atomic_path, write_csv
from neurospd.core.hashing import fingerprint
from neurospd.core.settings import Protocol
from neurospd.datasets.pairs import Pairs
from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.scores import write_scores
from neurospd.studies.fmca.folds.classification import plan_folds, run_fold
from neurospd.studies.fmca.methods import MethodSettings
from neurospd.studies.fmca.settings import BaselineSettings, ClassifierSettings, EvaluationSettings
from stages.common import read, run
from stages.fmca.recipe import read_recipe
from stages.folds import fold_runner


def main() -> None:
    pairs, seed = Pairs.open("data/fmca/trials"), read("seed", int)
    settings = MethodSettings(
        read_recipe(),
        read("fmca.classifier", ClassifierSettings),
        read("fmca.baselines", BaselineSettings),
        pairs.eeg.layout.rate,
    )
    evaluation = read("fmca.evaluation", EvaluationSettings)
    folds = plan_folds(pairs, settings, evaluation, read("fmca.protocol", Protocol), seed)
    memory = settings.recipe.step_bytes(pairs.eeg.shape, pairs.emg.shape)
    results = fold_runner().run(run_fold, folds, "FMCA and its baselines", memory=memory)
    data = fingerprint(pairs.fingerprint, pairs.trials, evaluation.folds, seed)
    with atomic_path("data/fmca/train") as folder:
        write_scores(folder / "scores.csv", gather(results, "scores"), data=data)
        for name in ("predictions", "curves"):
            write_csv(folder / f"{name}.csv", gather(results, name))
        pairs.origin.save(folder / "origin.json")


if __name__ == "__main__":
    run(main)
