"""Download, simulate or check the recordings, and cut them into trials."""

from neurospd.core.files import atomic_path
from neurospd.core.origin import Declaration
from neurospd.core.settings import SourceKind
from neurospd.datasets import ReadingSettings, acquire
from neurospd.studies.decoding.data import prepare
from neurospd.studies.decoding.settings import DecodingSettings
from stages.common import read, run
from stages.decoding.paths import ACQUIRED, PREPARED


def main() -> None:
    settings = read("decoding", DecodingSettings)
    source = acquire(
        settings.dataset,
        read("source", SourceKind),
        settings.simulation,
        read("seed", int),
        ACQUIRED,
        declaration=read("recordings", Declaration | None),
        reading=read("reading", ReadingSettings),
    )
    with atomic_path(PREPARED) as folder:
        prepare(source, settings.epochs, settings.rivals, folder)
        source.origin.save(folder / "origin.json")


if __name__ == "__main__":
    run(main)
