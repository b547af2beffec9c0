"""Summarise the folds, and test the rows against each other."""

from neurospd.core.origin import Origin
from neurospd.core.settings import Protocol
from neurospd.datasets.simultaneous_settings import Label
from neurospd.evaluation.scores import read_scores
from neurospd.studies.eegfmri.statistics import add_without_outliers, compare_methods
from stages.common import read, run
from stages.eegfmri.paths import BASELINES, DEEPGEOCCA, NAME, PAIRED
from stages.results import write_statistics


def main() -> None:
    outliers = read("geocca.eegfmri.outliers", tuple[Label, ...])
    scores = read_scores(BASELINES / "scores.csv", DEEPGEOCCA / "scores.csv")
    scores = add_without_outliers(scores, outliers)
    tests = compare_methods(scores, read("geocca.protocol", Protocol))
    write_statistics(NAME, scores, tests, [Origin.load(PAIRED / "origin.json")])


if __name__ == "__main__":
    run(main)
