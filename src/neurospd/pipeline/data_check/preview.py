"""What a study's settings would keep of a data set, worked out without its signals."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.params import Params
from neurospd.core.settings import as_settings
from neurospd.datasets.checks import rules
from neurospd.datasets.checks.inspection import Inspection, inspect_dataset
from neurospd.datasets.checks.survey import Survey
from neurospd.datasets.collection import Modality
from neurospd.datasets.intake import Intake, describe_counts, shorten
from neurospd.datasets.settings import ReadingSettings
from neurospd.preprocessing.epochs import account, judge_pairs, judge_trials, lost_trials
from neurospd.preprocessing.settings import EpochSettings

# Where each study keeps the settings that cut a user's files.
_EPOCHS = {
    "congruence": "congruence.epochs",
    "rvae": "rvae.epochs.main",
    "decoding": "decoding.epochs",
}
_SCATTERED = {
    "geocca": ("geocca.multiview.views.other", {"channels": "all"}),
    "fmca": ("fmca.preprocessing", {"channels": "eeg.channels", "rate": "eeg.rate"}),
}


@dataclass(frozen=True)
class Choices:
    """How to read and cut a data set, and where that was said.

    ``epochs`` is None if neither a params file nor the user said anything about cutting.
    ``binding`` tells whether the user asked for these settings, so that a misfit is a problem.
    """

    reading: ReadingSettings
    epochs: EpochSettings | None
    origin: str
    binding: bool
    warnings: tuple[str, ...] = ()

    @classmethod
    def gather(
        cls,
        params: Path | None,
        study: str | None,
        reading: Mapping[str, Any],
        epochs: Mapping[str, Any],
    ) -> Self:
        """Take a study's settings from ``params`` or ``./params.yaml``, with options on top."""
        path, asked = params or Path("params.yaml"), bool(params or study)
        stored_reading: dict[str, Any] = {}
        stored_epochs: dict[str, Any] = {}
        origins, warnings = [], []
        if asked or path.is_file():
            try:
                stored = Params.load(path)
                stored_epochs = _epochs_of(stored, study or "congruence")
                stored_reading = dict(stored.read("reading", ReadingSettings))
                origins.append(f"the {study or 'congruence'} study in {path.name}")
            except InputError as error:
                if asked:
                    raise
                warnings.append(f"The settings of {path} are not used. {error}")
        origins += ["your options"] if epochs else []
        unset = dict.fromkeys(EpochSettings.model_fields)
        cutting = as_settings(EpochSettings, unset | stored_epochs | {**epochs, "sessions": None})
        return cls(
            reading=ReadingSettings.of(**stored_reading | dict(reading)),
            epochs=cutting if origins else None,
            origin=" and ".join(origins),
            binding=asked or bool(epochs),
            warnings=tuple(warnings),
        )


def _epochs_of(params: Params, study: str) -> dict[str, Any]:
    if study in _EPOCHS:
        return dict(params.read(_EPOCHS[study], EpochSettings))
    section, places = _SCATTERED[study]
    params.lookup(section)
    keys = {"window": "window", "classes": "classes", **places}
    band = params.get(f"{section}.eeg.band")
    found = {name: params.get(f"{section}.{key}") for name, key in keys.items()}
    return found | {"bands": [band] if band else []}


@dataclass
class Preview:
    """An inspection, and what the chosen settings keep of each of its files.

    ``fates`` has, for each survey that could be judged, what `judge_trials` gives.
    """

    inspection: Inspection
    choices: Choices
    intake: Intake = field(default_factory=Intake)
    fates: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, path: Path, choices: Choices) -> Self:
        found = inspect_dataset(path, **dict(choices.reading))
        found.warnings += choices.warnings
        preview = cls(found, choices)
        if choices.epochs and found.surveys:
            preview._judge(choices.epochs)
        return preview

    def facts(self) -> list[tuple[str, str]]:
        """Return the lines that a summary adds to those of the inspection."""
        if not (self.choices.epochs and self.inspection.surveys):
            return []
        settings = describe_settings(self.choices.epochs, self.inspection.surveys)
        facts = [("settings", f"{self.choices.origin}: {settings}")]
        if self.fates:
            unjudged = len(self.inspection.surveys) - len(self.fates)
            without = f" (without {unjudged} file(s) that they do not fit)" if unjudged else ""
            facts.append(("with these", self.intake.describe() + without))
        return facts

    def _judge(self, settings: EpochSettings) -> None:
        found = self.inspection
        mendable = [
            *rules.missing_classes(found.surveys, settings.classes),
            *rules.mendable_problems(found.surveys, settings.channels, settings.rate),
            *rules.mendable_problems(found.paired),
        ]
        if self.choices.binding:
            found.problems, misfits = found.fatal + mendable, []
        else:  # settings that merely lie here may mend a problem, but make none
            known = set(found.problems)
            misfits = [text for text in mendable if text not in known]
            found.problems = found.fatal + [text for text in mendable if text in known]
        misfits += self._misfits(settings)
        (found.problems if self.choices.binding else found.warnings).extend(misfits)

    def _misfits(self, settings: EpochSettings) -> list[str]:
        """Judge every file, and return a message for each way in which the settings do not fit."""
        found, modality = self.inspection, Modality.of(self.inspection.surveys)
        partners = {survey.entry: survey.outline for survey in found.paired}
        files: dict[str, list[str]] = defaultdict(list)
        losses: dict[str, Counter[str]] = {}
        for index, survey in enumerate(found.surveys):
            recording, partner = modality.apply(survey.outline), partners.get(survey.entry)
            try:
                if partner and partner.labels.tolist() == list(survey.labels):
                    second = settings.model_copy(update={"rate": None})
                    fates = judge_pairs(recording, partner, settings, second)[0]
                else:
                    fates = judge_trials(recording, settings)
            except InputError as error:
                files[str(error).removeprefix(survey.name)].append(survey.name)
                continue
            if unfit := [band for band in settings.bands if not fits(band, survey, settings)]:
                files[
                    f": The band {unfit[0][0]:g}-{unfit[0][1]:g} Hz does not lie below half the "
                    "sampling rate. Change `bands`."
                ].append(survey.name)
            # Missing channels are reported once for all files, and do not change these counts.
            any_channel = settings.model_copy(update={"channels": recording.channels[:1]})
            self.intake.files.append(account(recording, survey.entry.subject, any_channel, fates))
            self.fates[index] = fates
            if lost := lost_trials(fates):
                losses[survey.name] = lost
        if losses:
            counts = describe_counts(sum(losses.values(), Counter[str]()))
            found.warnings.append(
                f"{shorten(losses, 3)}: trials are left out: {counts}. A shorter `window` or fewer "
                "`classes` may keep more."
            )
        kept = {file.subject for file in self.intake.files if file.kept}
        for file in self.intake.files:
            if file.subject not in kept and file.name in losses:
                files[": No trial of this subject is left. Shorten `window`."].append(file.name)
        return [shorten(names, 3) + message for message, names in files.items()]


def fits(band: tuple[float, float], survey: Survey, settings: EpochSettings) -> bool:
    """Tell whether a file's rate can hold a band."""
    return survey.kind == "covariances" or band[1] < (settings.rate or survey.rate) / 2


def describe_settings(settings: EpochSettings, surveys: Sequence[Survey]) -> str:
    window = "{:g} to {:g} s".format(*settings.window) if settings.window else "whole epochs"
    bands = ", ".join(f"{low:g}-{high:g} Hz" for low, high in settings.bands) or "no filter"
    matrices = all(survey.kind == "covariances" for survey in surveys)
    parts = ["matrices as stored"] if matrices else [window, bands]
    parts += [f"channels {shorten(settings.channels)}"] if settings.channels else []
    parts += [f"classes {shorten(settings.classes)}"] if settings.classes else []
    parts += [f"resampled to {settings.rate:g} Hz"] if settings.rate else []
    return "; ".join([*parts, "all sessions"])
