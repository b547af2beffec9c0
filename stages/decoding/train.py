"""Fit and score the decoder, its control and its rivals, leaving one subject out."""

from neurospd.core.files import atomic_path, write_csv
from neurospd.evaluation.folds.runner import gather
from neurospd.evaluation.scores import write_scores
from neurospd.studies.decoding.data import Prepared
from neurospd.studies.decoding.folds import plan_folds, score_fold
from neurospd.studies.decoding.settings import DecodingSettings
from stages.common import read, run
from stages.decoding.paths import FRAMES, PREPARED, TRAINED, description
from stages.folds import fold_runner


def main() -> None:
    settings = read("decoding", DecodingSettings)
    plan = plan_folds(Prepared.load(PREPARED), settings.rivals, settings.draws, read("seed", int))
    results = fold_runner().run(score_fold, plan, "decoding")
    with atomic_path(TRAINED) as folder:
        fingerprint = description()["fingerprint"]
        write_scores(folder / "scores.csv", gather(results, "scores"), data=fingerprint)
        for name in FRAMES:
            write_csv(folder / f"{name}.csv", gather(results, name))


if __name__ == "__main__":
    run(main)
