"""Train and score every method of Table 1 and of the audit."""

from neurospd.core.files import atomic_path, write_csv
from neurospd.core.hashing import fingerprint
from neurospd.core.settings import Protocol
from neurospd.datasets.pairs import Pairs
from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.scores import write_scores
from neurospd.studies.fmca.folds.classification import Methods, plan_folds, run_fold
from neurospd.studies.fmca.settings import BaselineSettings, ClassifierSettings, EvaluationSettings
from stages.common import read, run
from stages.fmca.recipe import read_recipe
from stages.folds import fold_runner


def main() -> None:
    pairs, seed = Pairs.open("data/fmca/trials"), read("seed", int)
    classifier = read("fmca.classifier", ClassifierSettings)
    methods = Methods(read_recipe(), classifier, read("fmca.baselines", BaselineSettings))
    evaluation = read("fmca.evaluation", EvaluationSettings)
    folds = plan_folds(pairs, methods, evaluation, read("fmca.protocol", Protocol), seed)
    results = fold_runner().run(run_fold, folds, "FMCA and its baselines")
    data = fingerprint(pairs.fingerprint, pairs.trials, evaluation.folds, seed)
    with atomic_path("data/fmca/train") as folder:
        write_scores(folder / "scores.csv", gather(results, "scores"), data=data)
        write_csv(folder / "predictions.csv", gather(results, "predictions"))
        pairs.origin.save(folder / "origin.json")


if __name__ == "__main__":
    run(main)
