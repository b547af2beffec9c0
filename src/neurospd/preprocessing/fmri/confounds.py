"""Choosing regressors from fMRIPrep's table of confounds."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from neurospd.core.errors import InputError, suggest
from neurospd.core.text import read_text
from neurospd.datasets.files.bold import read_sidecar
from neurospd.preprocessing.fmri.settings import ConfoundSettings


def select_confounds(table: Path, volumes: int, settings: ConfoundSettings) -> pd.DataFrame:
    """Return the chosen regressors, with a row for each of ``volumes``."""
    try:
        frame = pd.read_csv(io.StringIO(read_text(table)), sep="\t", na_values="n/a")
    except (pd.errors.EmptyDataError, pd.errors.ParserError) as error:
        raise InputError(f"{table} is no table ({error}). Run fMRIPrep again.") from None
    if len(frame) != volumes:
        raise InputError(
            f"{table.name} has {len(frame)} rows, but the image has {volumes} volumes. "
            "Give the table and the image of one fMRIPrep run, neither of them trimmed."
        )
    for name in settings.columns:
        if name not in frame:
            raise InputError(f"{table.name} has no column {name!r}. {suggest(name, frame)}")
    names = [*settings.columns, *_components(table, frame, settings.components)]
    chosen = frame[list(dict.fromkeys(names))].apply(pd.to_numeric, errors="coerce").astype(float)
    # A difference between volumes is undefined for the first one.
    differences = [name for name in chosen if re.search("derivative|dvars|displacement|rmsd", name)]
    chosen.loc[0, differences] = chosen.loc[0, differences].fillna(0.0)
    if len(gaps := np.argwhere(~np.isfinite(chosen.to_numpy()))):
        row, column = gaps[0]
        raise InputError(
            f"{table.name} has no number for {chosen.columns[column]} at volume {row + 1}. "
            "Run fMRIPrep again, or take the column out of fmri.confounds."
        )
    return chosen


def _components(table: Path, frame: pd.DataFrame, count: int) -> list[str]:
    """Name the first aCompCor components of the union of white matter and CSF."""
    # Older releases number the components of all three masks in one series.
    masks = read_sidecar(table)
    names = [
        name
        for name in frame
        if re.fullmatch(r"a_comp_cor_\d+", name)
        and masks.get(name, {}).get("Mask", "combined") == "combined"
    ]
    if len(names) < count:
        raise InputError(
            f"{table.name} has {len(names)} a_comp_cor columns for white matter and CSF together, "
            f"not {count}. Run fMRIPrep with --return-all-components, or lower "
            "fmri.confounds.components."
        )
    return sorted(names, key=lambda name: int(name.rpartition("_")[2]))[:count]
