"""Draw the study's figures, all of the main data set."""

from neurospd.core.codec import Codec
from neurospd.core.files import atomic_path
from neurospd.studies.rvae.data import Prepared
from neurospd.studies.rvae.figures import (
    alignment,
    confusion_matrices,
    improvements,
    latent_space,
    loss_curves,
    preprocessing_steps,
    subject_accuracies,
)
from stages.common import run
from stages.rvae.paths import DETAILS, EMBED, POINTS, PREPROCESS, TRAIN
from stages.rvae.results import load_results


def main() -> None:
    results = load_results()
    prepared = Prepared.load(PREPROCESS / "main" / "covariances.npz")
    details = Codec().load(TRAIN / "main" / "details.npz", *DETAILS)
    points = Codec().load(EMBED / "points.npz", *POINTS)
    first_fold = details["views"]["label"], details["history"]["unit"].iloc[0]
    drawings = [
        preprocessing_steps(prepared, results.standardisation),
        alignment(points, *first_fold),
        loss_curves(details["history"], *first_fold),
        latent_space(points, *first_fold),
        improvements(results, "prior", "4.3"),
        improvements(results, "posterior", "4.4"),
        subject_accuracies(results, "MDM", "B.1"),
        subject_accuracies(results, "KNN", "B.2"),
        subject_accuracies(results, "SVC", "B.3"),
        confusion_matrices(details["confusions"], results.protocol),
    ]
    with atomic_path("plots/rvae") as folder:
        for drawing in drawings:
            drawing.save(folder, results.context("main"))


if __name__ == "__main__":
    run(main)
