import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from neurospd.core.origin import Origin
from neurospd.report.claims import Claim
from neurospd.report.context import Context
from neurospd.report.figures import new_figure, save_figure
from neurospd.report.findings import Findings, summarise_headlines
from neurospd.report.html_page import Chapter, paper_order, read_pictures, render_page
from neurospd.report.table_writer import as_latex, as_markdown, as_metrics, write_table
from neurospd.report.tables import Cell, Table

SIMULATED = Context((Origin("BNCI2014_001", "simulated"),), "quick", "published", "25 %", False)
REAL = Context((Origin("BNCI2014_001", "public"),), "paper", "strict", "25 %", True)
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
def test_printed_figures_are_comparable_only_on_the_papers_data(table, write):
    assert "(paper: 52.40" in write(table)
    assert "not comparable" in write(table)
    assert "simulated stand-in" in write(table)
    assert "not comparable" not in write(replace(table, context=REAL))


def test_markdown_has_a_cell_for_every_column(table):
    assert "| MDM | 61.23 ± 4.00 (paper: 52.40 ± 15.6) | 9 | – |" in as_markdown(table)
    assert "| Net | – | – | 0.00 [-1.00, 1.00], p = 0.0742 |" in as_markdown(table)


def test_simulated_data_cannot_pass_for_the_papers():
    with pytest.raises(ValueError, match="cannot be the paper's data"):
        replace(SIMULATED, paper_data=True)


@pytest.mark.parametrize(
    ("context", "met", "verdict"),
    [
        (REAL, np.True_, "holds"),
        (REAL, False, "does not hold"),
        (SIMULATED, True, "not tested on the paper's data"),
    ],
)
def test_a_claim_is_judged_only_on_the_papers_data(context, met, verdict):
    assert f"Verdict: {verdict}." in Claim("A beats B", "p < 0.05", met, "p = 1", context).sentence


def test_findings_survive_their_file(table, tmp_path):
    claim = Claim("A beats B", "p < 0.05", False, "p = 1", SIMULATED)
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
