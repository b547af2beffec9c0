"""Write the HTML report and the summary of headline figures."""

from pathlib import Path

from neurospd.core.files import write_json, write_text
from neurospd.core.settings import Budget, SourceKind
from neurospd.report.findings import Findings, summarise_headlines
from neurospd.report.html_page import PAPERS, Chapter, read_pictures, render_page
from neurospd.report.replicated import load_replicated
from stages.common import read, run


def main(*experiments: str) -> None:
    findings = {name: Findings.load(Path("data", name, "findings.json")) for name in experiments}
    replications = load_replicated(Path("metrics/replications"))
    chapters = [
        Chapter(
            study,
            [found for name, found in findings.items() if name.partition("/")[0] == study],
            read_pictures(Path("plots", study).rglob("*.png")),
            [
                (each, read_pictures(Path("plots/replications", each.name).glob("*.png")))
                for each in replications
                if each.study == study
            ],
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
