"""Seeded stand-ins for the public motor-imagery sets.

A session is a continuous recording x = G (A s + B n + e). The sources s are mu and beta rhythms
under five scalp sites, n is 1/f background under every electrode, and e is sensor noise. The
planted effect is a desynchronisation: imagery weakens the rhythms of the class's own sites.
Subjects differ in source positions, rhythm frequency and strength of the effect, and each
session shifts the positions and the electrode gains G.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from neurospd.core.hashing import derive_seed
from neurospd.datasets.catalog import LAYOUTS, Layout, subject_names
from neurospd.datasets.recordings import MICROVOLTS, Recording
from neurospd.datasets.settings import SimulationSettings
from neurospd.datasets.simulated.signals import band_limited, shaped_noise

SITES = ("C3", "C4", "Cz", "FC5", "FC6")
ACTIVE_SITES = {
    "right_hand": ("C3",),
    "left_hand": ("C4",),
    "feet": ("Cz",),
    "tongue": ("FC5", "FC6"),
}
# Amplitudes in microvolts.
_MU, _BETA, _BACKGROUND, _SENSOR = 5.0, 3.0, 8.0, 1.0
# Log amplitude lost in imagery (range over subjects), and its spontaneous spread over trials.
_DESYNCHRONISATION, _FLUCTUATION = (0.15, 0.55), 0.25
# Seconds before the first cue, between trials, and after the last trial.
_LEAD, _REST, _TAIL = 2.0, 1.5, 4.0
# Rows of the 10-10 system, from front to back, in electrode spacings.
_ROWS = {"Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "FTT": 0.5, "C": 0, "T": 0}
_ROWS |= {"TTP": -0.5, "CP": -1, "TP": -1, "TPP": -1.5, "P": -2, "PO": -3, "O": -4}


@dataclass(frozen=True)
class SimulatedSet:
    """The stand-in of one public set. A session depends only on the seed, subject and session."""

    name: str
    settings: SimulationSettings
    seed: int

    @property
    def layout(self) -> Layout:
        """The real set's channels, classes and sessions."""
        return LAYOUTS[self.name]

    @property
    def subjects(self) -> tuple[str, ...]:
        """The simulated subjects."""
        return subject_names(list(range(1, 1 + (self.settings.subjects or self.layout.subjects))))

    def sessions(self, subject: str) -> tuple[str, ...]:
        """Return the sessions of one subject."""
        return self.layout.sessions_of(int(subject))

    def read(self, subject: str, sessions: Sequence[str], paired: bool) -> Iterator[Recording]:
        """Generate the given sessions of one subject."""
        for session in sessions:
            yield self._simulate(subject, session)

    def _simulate(self, subject: str, session: str) -> Recording:
        layout = self.layout
        rate = self.settings.rate or layout.rate
        person = np.random.default_rng(derive_seed(self.seed, self.name, int(subject)))
        day = np.random.default_rng(derive_seed(self.seed, self.name, int(subject), session))

        labels = day.permutation(np.repeat(layout.classes, self.settings.trials or layout.trials))
        cues = _LEAD + (layout.imagery + _REST) * np.arange(len(labels))
        samples = round((cues[-1] + layout.imagery + _TAIL) * rate)

        mu = person.uniform(9.5, 12.0)
        shape = (len(SITES), samples)
        rhythms = _MU * band_limited(day, shape, rate, (mu - 1.5, mu + 1.5))
        rhythms += _BETA * band_limited(day, shape, rate, (2 * mu - 4, 2 * mu + 4))
        loss = person.uniform(*_DESYNCHRONISATION)
        rhythms *= _envelopes(day, labels, cues, loss, layout.imagery, rate, samples)

        electrodes = _positions(layout.channels)
        shape = (len(electrodes), samples)
        background = _BACKGROUND * shaped_noise(day, shape, rate, lambda f: 1 / (1 + f))
        gains = np.exp(person.normal(0, 0.2) + day.normal(0, 0.1, (len(electrodes), 1)))

        def mixing(sources: np.ndarray, width: float) -> np.ndarray:
            moved = sources + person.normal(0, 0.35, sources.shape) + day.normal(0, 0.1, 2)
            squared = np.sum((electrodes[:, None] - moved) ** 2, axis=-1)
            strengths = np.exp(person.normal(0, 0.25, len(sources)))
            return (gains * strengths * np.exp(-squared / (2 * width**2))).astype(np.float32)

        data = mixing(_positions(SITES), 1.1) @ rhythms + mixing(electrodes, 0.9) @ background
        data += _SENSOR * day.standard_normal(shape, dtype=np.float32)
        return Recording(
            name=f"simulated {self.name}, subject {subject}, session {session}",
            kind="continuous",
            data=data,
            channels=layout.channels,
            default_channels=layout.channels,
            rate=rate,
            unit=MICROVOLTS,
            labels=labels,
            session=session,
            cues=cues,
        )


def _envelopes(
    rng: np.random.Generator,
    labels: np.ndarray,
    cues: np.ndarray,
    loss: float,
    imagery: float,
    rate: float,
    samples: int,
) -> np.ndarray:
    """Return each site's amplitude over time, shape (sites, samples)."""
    envelopes = np.ones((len(SITES), samples), dtype=np.float32)
    for label, cue in zip(labels, cues, strict=True):
        active = np.isin(SITES, ACTIVE_SITES[label])
        level = np.exp(rng.normal(0, _FLUCTUATION, len(SITES)) - loss * active)
        envelopes[:, round(cue * rate) : round((cue + imagery) * rate)] = level[:, None]
    return uniform_filter1d(envelopes, round(0.4 * rate))


def _positions(channels: Sequence[str]) -> np.ndarray:
    """Place 10-10 names on a flat grid: odd numbers left, even numbers right."""
    positions = []
    for channel in channels:
        row, column, half = re.findall(r"^(\w+?)(z|\d+)(h?)$", channel)[0]
        number = 0 if column == "z" else int(column)
        offset = (number + 1) // 2 - 0.5 * bool(half)
        positions.append((-offset if number % 2 else offset, _ROWS[row]))
    return np.array(positions, dtype=float)
