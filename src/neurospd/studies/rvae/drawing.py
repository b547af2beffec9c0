"""A figure together with the data that it shows."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from neurospd.report.context import Context
from neurospd.report.figures import save_figure, save_figure_data


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    figure: Figure
    data: pd.DataFrame

    def save(self, folder: Path, context: Context) -> None:
        """Write a PNG and a CSV, both labelled with the data's source."""
        save_figure(self.figure, folder / f"{self.name}.png", context, self.caption)
        save_figure_data(self.data, folder / f"{self.name}.csv", context)
