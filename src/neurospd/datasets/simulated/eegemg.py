"""A stand-in for the cleaned epochs of Jeong et al. (2020), with planted factors.

In each trial one cortical rhythm reaches both the coupled EEG channels and the muscles.

- The movement sets the rhythm's pattern over those channels, and the sub-movement the time of its
  peak. Both set the share of each muscle.
- The subject sets its frequency. Subject and session scale every channel of both modalities.
- The distracting channels carry a rhythm as strong that no muscle follows, so that amplitude alone
  does not single out the coupled ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from neurospd.core.hashing import derive_seed
from neurospd.datasets import jeong
from neurospd.datasets.catalog import subject_names
from neurospd.datasets.jeong import PairSimulationSettings
from neurospd.datasets.recordings import MICROVOLTS, Recording
from neurospd.datasets.simulated.signals import pink_noise

COUPLED_CHANNELS = ("FC3", "C3", "C1", "C4")
DISTRACTING_CHANNELS = ("O1", "Oz", "O2", "Pz")

_BACKGROUND, _RHYTHM, _MUSCLE = 10.0, 20.0, 50.0  # µV
_FREQUENCIES = (9.0, 28.0)  # Hz: the range of the subjects' rhythms
_LINE_WIDTH = 1.0  # Hz, from the drift of a rhythm's phase
_DRIVE = 0.3  # the rhythm in a muscle, relative to the muscle's own noise
_CONDUCTION = 0.02  # seconds from cortex to muscle
_SHARED_SOURCES = 8
# Standard deviations of log gains.
_SUBJECT_SPREAD, _SESSION_SPREAD, _EFFORT_SPREAD, _SYNERGY_SPREAD = 0.15, 0.08, 0.15, 0.4
_PATTERN_SPREAD = 0.15  # from trial to trial, so that no method is always right
_PATTERNS = {
    "reaching": (1.2, 1.0, 0.7, 0.7),
    "multigrasp": (0.7, 1.2, 1.0, 0.7),
    "twist": (0.7, 0.7, 1.0, 1.2),
}


@dataclass(frozen=True)
class SimulatedPairs:
    """Reads like the real set: for each subject and session, a recording of each movement."""

    settings: PairSimulationSettings
    seed: int

    @property
    def subjects(self) -> tuple[str, ...]:
        return subject_names(list(range(1, (self.settings.subjects or jeong.SUBJECTS) + 1)))

    def sessions(self, subject: str) -> tuple[str, ...]:
        return jeong.SESSIONS

    def read(self, subject: str, sessions: Sequence[str], paired: bool) -> Iterator[Recording]:
        channels = jeong.EMG_CHANNELS if paired else jeong.EEG_CHANNELS
        for session in sessions:
            gains = self._gains(len(channels), _SUBJECT_SPREAD, subject, paired)
            gains = gains * self._gains(len(channels), _SESSION_SPREAD, subject, session, paired)
            for task in jeong.LABELS:
                labels, data = self._simulate(subject, session, task, paired)
                yield Recording(
                    name=f"simulated {task} of subject {subject}, session {session}",
                    kind="epochs",
                    data=(data * gains[:, None]).astype(np.float32),
                    channels=channels,
                    default_channels=channels if paired else self.settings.channels or channels,
                    rate=self._rate,
                    unit=MICROVOLTS,
                    labels=labels,
                    session=session,
                )

    @property
    def _rate(self) -> float:
        return self.settings.rate or jeong.RATE

    def _random(self, *labels: object) -> np.random.Generator:
        return np.random.default_rng(derive_seed(self.seed, "eegemg", *labels))

    def _gains(self, count: int, spread: float, *labels: object) -> np.ndarray:
        return self._random("gains", *labels).lognormal(0, spread, count)

    def _simulate(
        self, subject: str, session: str, task: str, paired: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        shared = self._random("shared", subject, session, task)
        names = np.array(list(jeong.LABELS[task].values()))
        kinds = shared.permutation(
            np.repeat(range(len(names)), self.settings.trials or jeong.TRIALS)
        )
        frequency = self._random("frequency", subject).uniform(*_FREQUENCIES)
        envelope, rhythm = self._burst(shared, (kinds + 0.5) / len(names), frequency)

        own = self._random("noise", subject, session, task, paired)
        if paired:
            muscles = len(jeong.EMG_CHANNELS)
            synergies = np.stack([self._gains(muscles, _SYNERGY_SPREAD, name) for name in names])
            synergies *= self._gains(muscles, _SYNERGY_SPREAD, task)
            drive = np.roll(rhythm, round(_CONDUCTION * self._rate), axis=-1)
            activity = own.standard_normal((len(kinds), muscles, rhythm.shape[-1])) + _DRIVE * drive
            return names[kinds], _MUSCLE * synergies[kinds, :, None] * envelope * activity

        eeg = self._background(own, len(kinds), rhythm.shape[-1])
        other = self._burst(own, own.uniform(size=len(kinds)), own.uniform(*_FREQUENCIES))
        pattern = _PATTERNS[task] * own.lognormal(
            0, _PATTERN_SPREAD, (len(kinds), len(COUPLED_CHANNELS))
        )
        for channels, signal in [
            (COUPLED_CHANNELS, envelope * rhythm * pattern[:, :, None]),
            (DISTRACTING_CHANNELS, other[0] * other[1]),
        ]:
            eeg[:, [jeong.EEG_CHANNELS.index(name) for name in channels]] += _RHYTHM * signal
        return names[kinds], eeg

    def _burst(
        self, random: np.random.Generator, phases: np.ndarray, frequency: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return envelopes peaking at ``phases`` of a 2 s cycle, and rhythms: trials × 1 × time."""
        times = np.arange(round(jeong.DURATION * self._rate)) / self._rate
        effort = random.lognormal(0, _EFFORT_SPREAD, (len(phases), 1, 1))
        envelope = effort * (1 + 0.4 * np.cos(2 * np.pi * (times / 2 - phases[:, None, None])))
        drift = random.normal(0, np.sqrt(2 * np.pi * _LINE_WIDTH / self._rate), envelope.shape)
        drift[..., 0] = random.uniform(0, 2 * np.pi, (len(phases), 1))
        return envelope, np.sqrt(2) * np.cos(2 * np.pi * frequency * times + drift.cumsum(axis=-1))

    def _background(self, random: np.random.Generator, trials: int, samples: int) -> np.ndarray:
        """Return 1/f noise, half of it from sources that all channels share."""
        channels = len(jeong.EEG_CHANNELS)
        mixing = self._random("mixing").standard_normal((channels, _SHARED_SOURCES), np.float32)
        mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
        mixed = mixing @ pink_noise(random, (trials, _SHARED_SOURCES, samples))
        return _BACKGROUND * 0.5**0.5 * (mixed + pink_noise(random, (trials, channels, samples)))
