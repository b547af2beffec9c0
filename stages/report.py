"""Write the HTML report and the summary of headline figures."""

from pathlib import Path

from neurospd.core.files import write_json, write_text
from neurospd.core.settings import Budget, SourceKind
from neurospd.report.findings import Findings, summarise_headlines
from neurospd.report.html_page import PAPERS, Chapter, read_pictures, render_page
from stages.common import read, run


def main(*experiments: str) -> None:
    findings = {name: Findings.load(Path("data", name, "findings.json")) for name in experiments}
    chapters = [
        Chapter(
            study,
            [found for name, found in findings.items() if name.partition("/")[0] == study],
            read_pictures(Path("plots", study).rglob("*.png")),
        )
        for study in PAPERS
    ]
    settings = {
        "source": read("source", SourceKind),
        "budget": read("budget", Budget),
        "seed": read("seed", int),
    }
    page = render_page(chapters, settings)
    write_json("metrics/summary.json", summarise_headlines(findings))
    write_text("report.html", page)


if __name__ == "__main__":
    run(main)
