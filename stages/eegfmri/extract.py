"""Extract each run's regional BOLD signals."""

from neurospd.core.checked import CheckedReader
from neurospd.core.files import atomic_path
from neurospd.datasets.simultaneous import Source, load_bold_list
from neurospd.preprocessing.fmri.settings import ExtractionSettings
from neurospd.studies.eegfmri.data.preprocessing import extract_run
from neurospd.studies.eegfmri.data.runs import RunFmri
from stages.common import read, run
from stages.eegfmri.paths import ACQUIRED, BOLD, FMRI
from stages.folds import fold_runner


def main() -> None:
    atlas = Source.load(ACQUIRED).atlas
    settings = read("geocca.eegfmri.fmri", ExtractionSettings)
    jobs = {
        name: {
            "reader": CheckedReader((bold, atlas), (*bold.files, atlas.maps)),
            "settings": settings,
        }
        for name, bold in load_bold_list(BOLD / "bold.json").items()
    }
    results = fold_runner().stream(extract_run, jobs, "Extracting regions")
    with atomic_path(FMRI) as folder:
        for name, fields in results:
            RunFmri(**fields).save(folder / f"{name}.npz")


if __name__ == "__main__":
    run(main)
