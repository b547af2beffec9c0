"""The stored results of replications, as the report and the docs show them."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neurospd.report.context import KINDS
from neurospd.report.findings import Findings
from neurospd.report.table_writer import escape_markdown

PRINTED_CAPTION = "Our figures against the printed ones. On the diagonal they agree."
_PANELS = 3
_MARKERS = "osv^<>PDX*"


@dataclass(frozen=True)
class Replicated:
    """A replication's findings, with the content of its ``replication.json``."""

    name: str
    findings: Findings
    record: dict[str, Any]

    @property
    def study(self) -> str:
        return self.record["study"]

    @property
    def gives_verdicts(self) -> bool:
        return any(claim.context.gives_verdicts for claim in self.findings.claims)

    @property
    def kind(self) -> str:
        """Which of the four kinds its data are, in words."""
        contexts = [claim.context for claim in self.findings.claims if claim.context.gives_verdicts]
        return contexts[0].kind if contexts else KINDS[self.record["data"]["relation"]]


def load_replicated(folder: Path) -> list[Replicated]:
    """Read every replication's results, those that give verdicts first."""
    found = [
        Replicated(
            record.parent.name,
            Findings.load(record.with_name("findings.json")),
            json.loads(record.read_bytes()),
        )
        for record in sorted(folder.glob("[!.]*/replication.json"))
    ]
    return sorted(found, key=lambda each: not each.gives_verdicts)


def verdicts_as_markdown(replications: Iterable[Replicated], with_printed: bool = True) -> str:
    """Return a table of each replication's claims, with the data and any cuts under it."""
    blocks = []
    for each in replications:
        claims, data = each.findings.claims, each.record["data"]
        printed = with_printed and any(claim.printed for claim in claims)
        header = ["Claim", "Verdict" if each.gives_verdicts else "On these data"]
        header += ["Effect [95 % interval]", *["The rule on the printed table"] * printed]
        lines = [header, ["---"] * len(header)]
        for claim in claims:
            texts = claim.text, claim.result, claim.effect or claim.evidence, claim.printed or "–"
            cells = [escape_markdown(str(text)) for text in texts[: len(header)]]
            lines.append([cells[0], f"**{cells[1]}**", *cells[2:]])
        notes = [f"Data: {data['name']} ({each.kind}).", data["differences"]]
        notes.append(each.record["cuts"] and f"Cuts: {each.record['cuts']}")
        blocks.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
        blocks.append(escape_markdown(" ".join(filter(None, notes))))
    return "\n\n".join(blocks) + "\n"


def draw_against_printed(replication: Replicated, path: Path) -> bool:
    """Draw a panel for each table that has printed figures, and tell whether there is one."""
    from neurospd.report.figures import new_figure, save_figure

    tables = [table for table in replication.findings.tables if len(table.comparable()) > 1]
    if not (tables := tables[:_PANELS]):
        return False
    figure, grid = new_figure(1, len(tables), width=4.6 * len(tables), height=3.7, squeeze=False)
    for axes, table in zip(grid.flat, tables, strict=True):
        points = table.comparable()
        for index, column in enumerate(dict.fromkeys(point[1] for point in points)):
            ours, printed = zip(*(point[2:] for point in points if point[1] == column), strict=True)
            marker = _MARKERS[index % len(_MARKERS)]
            axes.plot(printed, ours, marker, markersize=4.5, alpha=0.85, label=column)
        ends = *axes.get_xlim(), *axes.get_ylim()
        span = min(ends), max(ends)
        axes.plot(span, span, color="#999999", linewidth=0.8, zorder=0)
        axes.set(xlim=span, ylim=span, xlabel="Printed in the paper", ylabel="Ours")
        axes.set_title(table.title.partition(". ")[0])
        axes.legend(fontsize=7, loc="best")
    save_figure(figure, path, tables[0].context, PRINTED_CAPTION)
    return True
