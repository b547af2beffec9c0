"""SinWav (Sec. 3.1): a clean sinusoid, and a noisy or delayed copy of it.

The two share only the frequency. With F equally likely frequencies, the density ratio of a pair
whose frequency can be told from the copy is therefore F, whatever the noise.
"""

import numpy as np

from neurospd.core.origin import Origin
from neurospd.datasets.simulated.signals import pink_noise

ORIGIN = Origin("SinWav", "synthetic")
CORRUPTIONS = ("white", "nonstationary", "pink", "delay")


def sinusoids(cycles: np.ndarray, samples: int) -> np.ndarray:
    """Return sin(ωt) with the given number of cycles a trial: (trials, 1, samples)."""
    return np.sin(2 * np.pi * cycles[:, None, None] * np.arange(samples) / samples)


def mine_ceiling(frequencies: int) -> float:
    """Return the most that MINE's bound can reach with a critic between 0 and 1, in nats.

    The best critic is 1 where the frequencies match, as one mismatched pair in F does by chance.
    """
    return 1 - float(np.log((np.e + frequencies - 1) / frequencies))


def corrupt(
    clean: np.ndarray, kind: str, level: float | np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Return the copies of sinusoids at a level from 0 to 1, which may differ by trial.

    A noise has the standard deviation ``level``; the nonstationary one has the variance
    level² |x|. A delayed copy holds the sinusoid's first half between stretches of white noise of
    equal power. It starts ``level`` half trials late, so that at level 1 it has left its old place.
    """
    levels = np.broadcast_to(level, len(clean))[:, None, None]
    white = random.standard_normal(clean.shape)
    if kind == "delay":
        half = clean.shape[-1] // 2
        times = np.arange(clean.shape[-1]) - np.rint(levels * half).astype(int)
        shifted = np.take_along_axis(clean, times.clip(min=0), axis=-1)
        return np.where((times >= 0) & (times < half), shifted, white / np.sqrt(2))
    noise = {
        "white": white,
        "nonstationary": white * np.sqrt(np.abs(clean)),
        "pink": pink_noise(random, clean.shape),
    }
    return clean + levels * noise[kind]


def mixed_pairs(
    cycles: np.ndarray, samples: int, trials: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw training pairs with every corruption, at uniformly distributed levels."""
    clean = sinusoids(random.choice(cycles, trials), samples)
    copies = [
        corrupt(part, kind, random.uniform(size=len(part)), random)
        for kind, part in zip(CORRUPTIONS, np.array_split(clean, len(CORRUPTIONS)), strict=True)
    ]
    return clean, np.concatenate(copies)
