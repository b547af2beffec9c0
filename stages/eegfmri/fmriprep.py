"""Run fMRIPrep on each subject, or find its existing outputs."""

from itertools import groupby

from neurospd.core.files import atomic_path
from neurospd.datasets.files.bold import find_bold
from neurospd.datasets.files.locations import link_files
from neurospd.datasets.public import van_der_meer as public
from neurospd.datasets.public.fmriprep import preprocess_subject
from neurospd.datasets.simultaneous import Source, save_bold_list
from neurospd.datasets.simultaneous_settings import FmriprepSettings
from stages.common import read, run
from stages.eegfmri.paths import ACQUIRED, BOLD


def main() -> None:
    source = Source.load(ACQUIRED)
    settings = read("geocca.eegfmri.fmriprep", FmriprepSettings)
    outputs, produced = [], []
    if source.derivatives is not None:
        outputs = [find_bold(source.derivatives, each) for each in source.runs]
    else:
        parent = public.storage() / "fmriprep"
        for _, runs in groupby(source.runs, lambda each: each.subject):
            outputs += preprocess_subject(source.bids, list(runs), settings, parent)
        produced = [file for bold in outputs for file in bold.files]
    with atomic_path(BOLD) as folder:
        save_bold_list(folder / "bold.json", zip(source.runs, outputs, strict=True))
        if produced:
            link_files(produced, folder / "links")


if __name__ == "__main__":
    run(main)
