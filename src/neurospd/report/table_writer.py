"""The one table writer: JSON for ``dvc metrics``, and a layout for Markdown, LaTeX and HTML."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pylatexenc.latexencode import unicode_to_latex

from neurospd.core.files import write_json, write_text
from neurospd.report.tables import Cell, Table

_ABOUT = "about"
_MOST_COLUMNS_WITH_PRINTED = 10
# Punctuation that starts markup. An underscore within a word starts none.
_MARKUP = re.compile(r"[\\`*<>|&~$@]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[:])|:(?=//)|(?<=www)\.|^#")


@dataclass(frozen=True)
class Shown:
    """What one place of a table shows. Only the HTML report has room for ``details``."""

    text: str
    bold: bool = False
    mark: str = ""
    details: tuple[str, ...] = ()
    printed: bool = False


def write_table(table: Table, folder: Path) -> None:
    """Write ``<name>.json``, ``<name>.md`` and ``<name>.tex``."""
    content, markdown, latex = as_metrics(table), as_markdown(table), as_latex(table)
    write_json(folder / f"{table.name}.json", content)
    write_text(folder / f"{table.name}.md", markdown)
    write_text(folder / f"{table.name}.tex", latex)


def as_metrics(table: Table) -> dict[str, Any]:
    """Return our rounded values by row and column. A p-value has the key ``<column> p``."""
    content: dict[str, Any] = {_ABOUT: table.context.facts}
    for row, entries in table.rows.items():
        values = content[f"{row} (row)" if row == _ABOUT else row] = {}
        for column in entries:
            cell = table.cell(row, column)
            values[column] = metric_value(cell)
            if isinstance(cell, Cell) and cell.p is not None:
                values[f"{column} p"] = float(f"{cell.p:.3g}")
    return content


def metric_value(cell: Cell | str) -> float | str | None:
    if isinstance(cell, str):
        return cell
    # Adding zero turns -0.0 into 0.0.
    return None if cell.value is None else round(cell.value, cell.digits or None) + 0


def as_markdown(table: Table) -> str:
    def write(shown: Shown) -> str:
        text = escape_markdown(shown.text)
        return (f"**{text}**" if shown.bold else text) + escape_markdown(shown.mark)

    header, *body = ([write(shown) for shown in line] for line in lay_out(table))
    rule = ["---", *["---:"] * (len(header) - 1)]
    grid = "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *body))
    notes = escape_markdown(" ".join(notes_under(table)))
    return "\n\n".join((f"**{escape_markdown(table.title)}**", grid, notes)) + "\n"


def as_latex(table: Table) -> str:
    """Return a float that needs the packages booktabs and adjustbox."""

    def write(shown: Shown) -> str:
        text = escape_latex(re.sub(r"^-(?=\d)", "−", shown.text))
        text = rf"\textbf{{{text}}}" if shown.bold else text
        text = rf"\textit{{{text}}}" if shown.printed else text
        # Braces keep a leading [ or * from being read as an argument of the line break before it.
        return f"{{{text}}}" + (rf"\rlap{{$^{{{shown.mark}}}$}}" if shown.mark else "")

    grid = lay_out(table)
    header, *body = (" & ".join(map(write, line)) + r" \\" for line in grid)
    # LaTeX numbers its tables itself, so the paper's number goes behind the caption.
    caption = re.sub(r"^(Table [A-Z]?[\d.]*\d[a-z]?)\. (.*)", r"\2 (the paper's \1)", table.title)
    lines = [
        r"% Needs \usepackage{adjustbox,booktabs} and \usepackage[T1]{fontenc}.",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escape_latex(caption)}}}",
        r"\begin{adjustbox}{max width=\linewidth, max totalheight=0.8\textheight}",
        r"\setlength{\tabcolsep}{8pt}",
        rf"\begin{{tabular}}{{l{'r' * (len(grid[0]) - 1)}}}",
        *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
        r"\end{adjustbox}",
        r"\par\smallskip",
        rf"\parbox{{\linewidth}}{{\footnotesize {escape_latex(' '.join(notes_under(table)))}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def lay_out(table: Table) -> list[list[Shown]]:
    """Return the header and the rows, with one figure in each place.

    A printed figure and our difference from it follow our figure: as columns while the table
    stays narrow, and otherwise as rows.
    """
    winners, columns, compared = table.winners(), table.columns, _columns_with_printed(table)
    sideways = len(columns) + 2 * len(compared) <= _MOST_COLUMNS_WITH_PRINTED
    added = [Shown("printed", printed=True), Shown("difference")]

    def line(first: Shown, places: dict[str, list[Shown]]) -> list[Shown]:
        count = {column: 3 if sideways and column in compared else 1 for column in columns}
        return [first, *(shown for column in columns for shown in places[column][: count[column]])]

    grid = [line(Shown(table.corner), {column: [Shown(column), *added] for column in columns})]
    for row in table.filled_rows:
        places = {c: _place(table, row, c, (row, c) in winners) for c in columns}
        grid.append(line(Shown(row), places))
        if not sideways and any(table.printed_text(row, column) for column in columns):
            for index, kind in enumerate(added, 1):
                name = Shown(f"{row}, {kind.text}", printed=kind.printed)
                grid.append([name, *(places[column][index] for column in columns)])
    return grid


def notes_under(table: Table) -> list[str]:
    """Return the context, the table's own notes, and how to read its marks."""
    context, notes = table.context, [table.context.sentence, *table.notes]
    cells = [table.cell(row, column) for row in table.rows for column in table.columns]
    if empty := len(table.rows) - len(table.filled_rows):
        notes.append(f"Rows for which this run has no result are left out: {empty}.")
    if table.winners():
        notes.append(f"The best figure of a {table.best} is bold.")
    if any(isinstance(cell, Cell) and cell.p is not None for cell in cells):
        notes.append("Stars mark p < 0.05 (*), 0.01 (**) and 0.001 (***).")
    if _columns_with_printed(table):
        notes.append("Printed figures are the paper's own, and a difference is ours minus printed.")
        notes.append(f"Ours are of {context.kind}. {context.differences}".strip())
        if context.budget != "paper":
            notes.append("The training is shorter than the paper's.")
    return notes


def _columns_with_printed(table: Table) -> list[str]:
    rows = table.filled_rows
    return [c for c in table.columns if any(table.printed_text(row, c) for row in rows)]


def _place(table: Table, row: str, column: str, best: bool) -> list[Shown]:
    """Return our figure, the printed one and their difference."""
    cell, printed = table.cell(row, column), table.printed_value(row, column)
    theirs = Shown(table.printed_text(row, column), printed=True)
    if isinstance(cell, str):
        return [Shown(cell), theirs, Shown("")]
    details = tuple(filter(None, (cell.interval_text(), cell.p_text())))
    difference = ""
    if cell.value is not None and printed is not None:
        difference = f"{round(cell.value, cell.digits) - printed:+z.{cell.digits}f}"
    return [Shown(cell.estimate_text(), best, cell.mark, details), theirs, Shown(difference)]


def escape_markdown(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", _one_line(text))


def escape_latex(text: str) -> str:
    return unicode_to_latex(_one_line(text), unknown_char_warning=False)


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
