"""Leave each subject of one data set out: align, train the generators, and classify."""

from neurospd.core.codec import Codec
from neurospd.core.files import atomic_path, write_csv
from neurospd.core.origin import Origin
from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.scores import write_scores
from neurospd.preprocessing.standardisation import Standardisation
from neurospd.rvae.settings import ModelSettings
from neurospd.studies.rvae.data import Prepared
from neurospd.studies.rvae.folds import file_scores, peak_memory, plan_folds, run_folds
from neurospd.studies.rvae.settings import EuclideanSettings, ExperimentSettings, FoldSettings
from stages.common import read, run
from stages.folds import fold_runner
from stages.rvae.paths import DETAILS, PREPROCESS, TRAIN, is_off, switch_off


def main(role: str) -> None:
    if is_off(PREPROCESS / role):
        switch_off(TRAIN / role)
        return
    chosen = read("rvae.standardisation", Standardisation)
    prepared = Prepared.load(PREPROCESS / role / "covariances.npz")
    variants = prepared.choose(chosen, read("rvae.audited", tuple[Standardisation, ...]))
    settings = FoldSettings(
        model=read("rvae.model", ModelSettings),
        euclidean=read("rvae.euclidean", EuclideanSettings),
        experiment=read("rvae.experiment", ExperimentSettings),
    )
    folds = plan_folds(variants, chosen, settings, read("seed", int))
    trials = variants[chosen]
    sizes = len(trials), len(trials.classes), len(trials.channels)
    memory = peak_memory(*sizes, settings.experiment)
    results = fold_runner().run(run_folds, folds, f"rvae, {role} set", memory=memory)

    scores = file_scores(role, gather(results, "scores"), len(trials.classes))
    details = {name: gather(results, name) for name in ("confusions", "history")}
    details["views"] = next(iter(results.values()))["views"]
    data = (PREPROCESS / role / "fingerprint.txt").read_text(encoding="utf-8")
    with atomic_path(TRAIN / role) as folder:
        write_scores(folder / "scores.csv", scores, data=data)
        write_csv(folder / "curves.csv", gather(results, "curves"))
        Codec().save(folder / "details.npz", *DETAILS, details)
        Origin.load(PREPROCESS / role / "origin.json").save(folder / "origin.json")


if __name__ == "__main__":
    run(main)
