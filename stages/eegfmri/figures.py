"""Draw Figures 4 and 14, and the training curves."""

from pathlib import Path

from neurospd.core.codec import Codec
from neurospd.core.files import atomic_path
from neurospd.evaluation.curves import read_curves
from neurospd.report.curves import draw_curves
from neurospd.studies.eegfmri.figures import draw_figure4, draw_figure14
from stages.common import run
from stages.eegfmri.context import describe
from stages.eegfmri.paths import CURVES, DEEPGEOCCA, NAME
from stages.results import load_statistics


def main() -> None:
    statistics = load_statistics(NAME)
    context = describe(statistics)
    with atomic_path(Path("plots", NAME)) as folder:
        draw_figure4(Codec().load(DEEPGEOCCA / "portrait.npz", "portrait", 1), context, folder)
        draw_figure14(statistics, context, folder)
        draw_curves(read_curves(*CURVES), context, folder)


if __name__ == "__main__":
    run(main)
