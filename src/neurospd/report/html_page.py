"""The HTML report: the verdicts of the replications first, and then all of this run."""

import base64
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from PIL import Image

from neurospd import __version__
from neurospd.core.code import library_versions
from neurospd.report.claims import FAILS, HOLDS, UNDECIDED, Claim
from neurospd.report.findings import Findings
from neurospd.report.replicated import PRINTED_CAPTION, Replicated
from neurospd.report.table_writer import lay_out, notes_under
from neurospd.report.tables import Table


@dataclass(frozen=True)
class Picture:
    caption: str
    stamp: str
    address: str


def read_pictures(files: Iterable[Path]) -> list[Picture]:
    """Return PNGs as data addresses, the paper's numbered figures first."""
    return sorted(map(_read, sorted(files)), key=lambda picture: paper_order(picture.caption))


def paper_order(title: str) -> tuple[bool, list[str]]:
    """Sort "Table 2" before "Table 10" before "Table A.1" before what has no number."""
    numbered = re.match(r"(?:Table|Figure)s? ([A-Z]?\.?\d[\d.]*)", title)
    parts = re.findall(r"\d+|[A-Z]", numbered[1]) if numbered else []
    return not numbered, [part.zfill(4) if part.isdigit() else part for part in parts]


def _read(file: Path) -> Picture:
    with Image.open(file) as image:
        caption, stamp = image.info.get("Title", file.stem), image.info.get("Description", "")
    address = "data:image/png;base64," + base64.b64encode(file.read_bytes()).decode()
    return Picture(caption, stamp, address)


PAPERS = {
    "congruence": (
        "Congruence networks",
        "Manivannan and Lakshminarayan, Geometry-Aware Deep Congruence Networks for Manifold "
        "Learning in Cross-Subject Motor Imagery",
    ),
    "geocca": (
        "DeepGeoCCA",
        "Ju, Kobler, Tang, Guan and Kawanabe, Deep Geodesic Canonical Correlation Analysis for "
        "Covariance-Based Neuroimaging Data",
    ),
    "rvae": (
        "Riemannian VAE",
        "Polaka, Riemannian Geometry-Preserving Variational Autoencoder for MI-BCI Data "
        "Augmentation",
    ),
    "fmca": (
        "FMCA-T",
        "Ma, Hu, Jia, Clarke, Zicher, Caillet, Farina and Príncipe, Learning Cortico-Muscular "
        "Dependence through Orthonormal Decomposition of Density Ratios",
    ),
    "decoding": ("Decoder", "This project's own cross-subject decoder, which has no paper"),
}


@dataclass(frozen=True)
class Chapter:
    """All that one study of `PAPERS` produced: in this run, and in its replications."""

    study: str
    findings: Sequence[Findings]
    pictures: Sequence[Picture]
    replications: Sequence[tuple[Replicated, Sequence[Picture]]] = ()

    @property
    def tables(self) -> list[Table]:
        return in_order(table for findings in self.findings for table in findings.tables)

    @property
    def claims(self) -> list[Claim]:
        return [claim for findings in self.findings for claim in findings.claims]


def in_order(tables: Iterable[Table]) -> list[Table]:
    return sorted(
        (table for table in tables if table.filled_rows), key=lambda table: paper_order(table.title)
    )


def render_page(chapters: Sequence[Chapter], run: Mapping[str, object]) -> str:
    """Return HTML that loads nothing from elsewhere. ``run`` has the source, budget and seed."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    versions = {"neurospd": __version__, "Python": platform.python_version(), **library_versions()}
    return template.render(
        chapters=chapters,
        papers=PAPERS,
        run=run,
        versions=versions,
        simulated=any(table.context.simulated for c in chapters for table in c.tables),
        verdict_classes={HOLDS: "holds", FAILS: "fails", UNDECIDED: "undecided"},
        against_printed=PRINTED_CAPTION,
        in_order=in_order,
        lay_out=lay_out,
        notes_under=notes_under,
    )
