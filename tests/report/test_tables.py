import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from neurospd.core.origin import Origin
from neurospd.evaluation.verdicts import Effect
from neurospd.report.claims import Claim
from neurospd.report.context import Context
from neurospd.report.figures import new_figure, save_figure
from neurospd.report.findings import Findings, summarise_headlines
from neurospd.report.html_page import Chapter, paper_order, read_pictures, render_page
from neurospd.report.table_writer import as_latex, as_markdown, as_metrics, lay_out, write_table
from neurospd.report.tables import Cell, Table

SIMULATED = Context((Origin("BNCI2014_001", "simulated"),), "quick", "published", "25 %", False)
REAL = Context((Origin("BNCI2014_001", "public"),), "paper", "strict", "25 %", True)
REPROCESSED, OTHER = (
    replace(SIMULATED, origins=(Origin("Lab", "own", relation, "Another band."),))
    for relation in ("reprocessed", "other")
)
HOSTILE = r"<script>a|b</script> [x](y) \input{z} $5_% & *"


@pytest.fixture
def table(tmp_path):
    (tmp_path / "printed.csv").write_text("row,column,value,sd\nMDM,Accuracy,52.40,15.6\n")
    rows = {
        "MDM": {"Accuracy": Cell(61.2345, 4.0, (58.0, 64.5)), "n": 9},
        "Net": {"Accuracy": np.float64("nan"), "Gain": Cell(-0.001, None, (-1, 1), 0.07421)},
    }
    return Table("table1", "Table 1. Toy", SIMULATED, rows).with_printed(tmp_path / "printed.csv")


def test_metrics_are_our_rounded_values_with_their_context(table, tmp_path):
    write_table(table, tmp_path / "out")
    assert json.loads((tmp_path / "out" / "table1.json").read_text()) == {
        "about": {
            "data": "simulated stand-in for BNCI2014_001",
            "budget": "quick",
            "protocol": "published",
            "chance": "25 %",
        },
        "MDM": {"Accuracy": 61.23, "n": 9},
        "Net": {"Accuracy": None, "Gain": 0.0, "Gain p": 0.0742},
    }
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".json", ".md", ".tex"}


@pytest.mark.parametrize("write", [as_markdown, as_latex])
def test_printed_figures_stand_only_beside_results_on_the_papers_recordings(table, write):
    assert "simulated stand-in" in write(table)
    for context, shown in [(SIMULATED, False), (OTHER, False), (REPROCESSED, True), (REAL, True)]:
        assert ("52.40" in write(replace(table, context=context))) == shown
    assert "Another band." in write(replace(table, context=REPROCESSED))


def test_markdown_has_one_figure_in_every_column(table):
    assert "| MDM | 61.23 ± 4.00 | 9 | – |" in as_markdown(table)
    assert "| Net | – | – | 0.00 |" in as_markdown(table)


def test_printed_figures_and_differences_follow_ours_as_columns_or_rows(table):
    narrow = replace(table, context=REAL)
    assert "| Method | Accuracy | printed | difference | n | Gain |" in as_markdown(narrow)
    assert "| MDM | 61.23 ± 4.00 | 52.40 ± 15.6 | +8.83 | 9 | – |" in as_markdown(narrow)
    wide = replace(narrow, rows={"MDM": {"Accuracy": 50.0} | dict.fromkeys("abcdefghi", 1)})
    lines = [[shown.text for shown in line[:2]] for line in lay_out(wide)[1:]]
    assert lines == [
        ["MDM", "50.00"],
        ["MDM, printed", "52.40 ± 15.6"],
        ["MDM, difference", "-2.40"],
    ]


def test_the_best_is_bold_and_significance_has_its_stars():
    rows = {
        "a": {"x": Cell(1.0), "y": Cell(3.001, p=0.004), "z": Cell(3.0, p=0.05), "gain": 9.0},
        "b": {"x": Cell(5.0, p=0.0001), "y": None, "z": 2.0, "gain": 9.0},
    }
    table = Table("t", "Table 2. Toy", SIMULATED, rows, best="row", ranked=["x", "y", "z"])
    assert r"| a | 1.00 | **3.00**\*\* | **3.00** | 9.00 |" in as_markdown(table)
    assert r"{\textbf{5.00}}\rlap{$^{***}$}" in as_latex(table)
    assert r"\caption{Toy (the paper's Table 2)}" in as_latex(table)
    least = replace(table, best="column", ranked=(), unranked=["z"], lower_is_better=True)
    assert least.winners() == {("a", "x")}


def test_simulated_data_cannot_pass_for_the_papers():
    with pytest.raises(ValueError, match="cannot be the paper's data"):
        replace(SIMULATED, paper_data=True)


@pytest.mark.parametrize(
    ("context", "met", "verdict"),
    [
        (REAL, np.True_, "holds"),
        (REAL, False, "does not hold"),
        (REPROCESSED, None, "undecided"),
        (OTHER, True, "not tested on the paper's data"),
        (SIMULATED, True, "not tested on the paper's data"),
    ],
)
def test_a_claim_is_judged_only_on_the_papers_data(context, met, verdict):
    assert f"Verdict: {verdict}." in Claim("A beats B", "p < 0.05", met, "p = 1", context).sentence


def test_findings_survive_their_file(table, tmp_path):
    claim = Claim("A beats B", "p < 0.05", False, "p = 1", SIMULATED, Effect.of([1, 2, 4]), "fails")
    Findings([table], [claim], {"MDM": ("table1", "MDM", "Accuracy")}).save(tmp_path / "f.json")
    findings = Findings.load(tmp_path / "f.json")
    assert as_markdown(findings.tables[0]) == as_markdown(table)
    assert findings.claims == [claim]
    assert summarise_headlines({"a/b": findings}) == {
        "a_b": {"data": "simulated stand-in for BNCI2014_001", "MDM": 61.23}
    }


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def test_names_from_users_files_stay_plain_text(tmp_path):
    context = replace(SIMULATED, origins=(Origin(HOSTILE, "own"),))
    table = Table("table1", "Table 1", context, {HOSTILE: {HOSTILE: HOSTILE}, "about": {"n": 1}})
    assert as_metrics(table)["about"]["budget"] == "quick"
    assert r"| \<script\>a\|b\</script\> [x\](y) \\input{z} \$5\_% \& \* |" in as_markdown(table)
    assert r"{\textbackslash}input\{z\} \$5\_\% \& *" in as_latex(table)
    assert r"\input" not in as_latex(table)

    figure, axes = new_figure(width=2, height=1)
    axes.bar([r"$\nonsense$"], [1])
    save_figure(figure, tmp_path / "a.png", context, HOSTILE)
    findings = Findings([table], [Claim("c", "r", True, HOSTILE, context)], {})
    chapter = Chapter("rvae", [findings], read_pictures([tmp_path / "a.png"]))
    page = Page(render_page([chapter], {"seed": 0}))
    assert HOSTILE in page.texts
    assert "script" not in dict(page.tags)
    assert dict(page.tags)["img"]["src"].startswith("data:image/png;base64,")


def test_a_figure_of_simulated_data_says_so_and_is_reproducible(tmp_path):
    for name in ("a.png", "b.png"):
        figure, axes = new_figure(width=4, height=1)
        axes.plot([0, 1])
        save_figure(figure, tmp_path / name, SIMULATED, "Figure 1. Toy")
    assert any("simulated" in text.get_text() for text in figure.texts)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()
    with Image.open(tmp_path / "a.png") as image:
        assert image.info["Title"] == "Figure 1. Toy"


def test_items_follow_the_papers_numbering():
    titles = ["Table 2. x", "Table 4.2. x", "Table 10. x", "Table A.1. x", "Table B.1. x", "Audit"]
    assert sorted(titles[3:] + titles[:3], key=paper_order) == titles
