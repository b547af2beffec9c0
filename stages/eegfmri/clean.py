"""Clean each run's EEG, and write a quality report beside it."""

from neurospd.core.checked import CheckedReader
from neurospd.core.files import atomic_path, write_json
from neurospd.core.hashing import derive_seed
from neurospd.core.settings import Budget
from neurospd.datasets.settings import ReadingSettings
from neurospd.datasets.simultaneous import Source
from neurospd.preprocessing.cleaning.settings import CleaningSettings
from neurospd.report.context import Context
from neurospd.studies.eegfmri.data.preprocessing import clean_run
from neurospd.studies.eegfmri.data.quality import draw_quality
from neurospd.studies.eegfmri.data.runs import RunEeg
from stages.common import read, run
from stages.eegfmri.paths import ACQUIRED, EEG
from stages.folds import fold_runner


def main() -> None:
    source = Source.load(ACQUIRED)
    settings = read("geocca.eegfmri.cleaning", CleaningSettings)
    jobs = {
        each.name: {
            "reader": CheckedReader(each, each.files),
            "reading": read("reading", ReadingSettings),
            "settings": settings,
            "seed": derive_seed(read("seed", int), "eegfmri cleaning", each.name),
        }
        for each in source.runs
    }
    # Cleaning holds about ten copies of a recording, each in twice the precision of its file.
    largest = max(sum(file.stat().st_size for file in each.files) for each in source.runs)
    results = fold_runner().stream(clean_run, jobs, "Cleaning EEG", memory=20 * largest)
    context = Context((source.origin,), read("budget", Budget), "either", None, paper_data=False)
    with atomic_path(EEG) as folder:
        for name, result in results:
            RunEeg(**result["eeg"]).save(folder / f"{name}.npz")
            quality = {"data": context.data, **result["quality"]}
            write_json(folder / "quality" / f"{name}.json", quality)
            draw_quality(
                name, quality, result["spectra"], context, folder / "quality" / f"{name}.png"
            )


if __name__ == "__main__":
    run(main)
