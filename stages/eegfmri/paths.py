"""Where the experiment's stages leave their outputs."""

from pathlib import Path

NAME = "geocca/eegfmri"
ROOT = Path("data", NAME)

ACQUIRED = ROOT / "acquire"
BOLD = ROOT / "fmriprep"
EEG = ROOT / "clean"
FMRI = ROOT / "extract"
PAIRED = ROOT / "pair"
BASELINES = ROOT / "baselines"
DEEPGEOCCA = ROOT / "deepgeocca"
CURVES = (BASELINES / "curves.csv", DEEPGEOCCA / "curves.csv")
