"""Draw the study's figures."""

from neurospd.core.codec import Codec
from neurospd.core.files import atomic_path
from neurospd.report.curves import draw_curves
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
from neurospd.studies.rvae.statistics import join_curves
from stages.common import run
from stages.rvae.paths import DETAILS, EMBED, POINTS, PREPROCESS, TRAIN
from stages.rvae.results import load_curves, load_results


def main() -> None:
    results = load_results()
    role = results.roles[0]
    prepared = Prepared.load(PREPROCESS / role / "covariances.npz")
    details = Codec().load(TRAIN / role / "details.npz", *DETAILS)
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
            drawing.save(folder, results.context(role))
        draw_curves(join_curves(load_curves()), results.context(), folder)


if __name__ == "__main__":
    run(main)
