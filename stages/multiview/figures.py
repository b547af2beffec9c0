"""Draw Figures 9 and 10 and the training curves."""

from neurospd.core.files import atomic_path
from neurospd.studies.multiview.figures import write_figures
from stages.common import run
from stages.multiview.context import load_results


def main() -> None:
    with atomic_path("plots/geocca/multiview") as folder:
        write_figures(load_results(), folder)


if __name__ == "__main__":
    run(main)
