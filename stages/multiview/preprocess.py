"""Compute both views' filter-bank covariances."""

import logging

from neurospd.core.errors import InputError
from neurospd.core.files import atomic_path
from neurospd.datasets import open_source
from neurospd.studies.multiview.data.views import prepare_cohort
from neurospd.studies.multiview.settings import BankSettings, ViewsBySet
from stages.common import read, run
from stages.folds import fold_runner
from stages.multiview.paths import FOLDER, role_folders

logger = logging.getLogger(__name__)


def main() -> None:
    views = read("geocca.multiview.views", ViewsBySet)
    bank = read("geocca.multiview.bank", BankSettings)
    runner = fold_runner()
    with atomic_path(FOLDER / "preprocess") as folder:
        for acquired in role_folders("acquire").values():
            source = open_source(acquired)
            entry = views.entry(source.origin)
            try:
                cohort = prepare_cohort(
                    source, getattr(views, entry), bank, folder / acquired.name, runner
                )
            except InputError as error:
                place = f"geocca.multiview.views.{entry}"
                raise InputError(f"{error} This data set's views are set in {place}.") from error
            few, many = (", ".join(cohort.channels[view]) for view in ("few", "all"))
            logger.info("%s: %s against %s.", source.origin.label, few, many)


if __name__ == "__main__":
    run(main)
