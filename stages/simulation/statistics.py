"""Summarise the simulation's scores and test them."""

from neurospd.evaluation.scores import read_scores
from neurospd.studies.simulation.methods import ORIGIN
from neurospd.studies.simulation.statistics import compare_methods
from stages.common import run
from stages.results import write_statistics


def main() -> None:
    parts = ("baselines", "sweep", "train")
    scores = read_scores(*(f"data/geocca/simulation/{part}/scores.csv" for part in parts))
    write_statistics("geocca/simulation", scores, compare_methods(scores), [ORIGIN])


if __name__ == "__main__":
    run(main)
