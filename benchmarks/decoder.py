"""Time the decoder's fit and its live mode: ``python -m benchmarks.decoder``.

The trials are noise with a planted effect, in the shapes of the four development sets. Times are
CPU times on one thread.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from neurospd.decoding import Decoder

# Training subjects, trials of each, classes, channels, samples, and the rate (None: covariances).
SHAPES = {
    "BCI IV 2a": (8, 288, 4, 22, 100, None),
    "BCI IV 2b": (8, 600, 2, 3, 1000, 250),
    "PhysioNet": (22, 45, 2, 21, 640, 160),
    "SSVEP": (11, 72, 4, 8, 768, 256),
}
_LIVE_TRIALS = 45


def measure(subjects, trials, classes, channels, samples, rate):
    """Return the seconds of a fit, of a typical live trial, and of adapting to a subject."""
    count = (subjects + 1) * trials
    labels, groups = np.arange(count) % classes, np.arange(count) // trials
    X = np.random.default_rng(0).standard_normal((count, channels, samples), dtype=np.float32)
    X[np.arange(count), labels % channels] *= 0.85
    X, new = X if rate else X @ X.swapaxes(1, 2), groups == subjects
    Decoder(rate).fit(X[:16], labels[:16], np.arange(16) // 8)  # loads the kernels

    began = time.process_time()
    decoder = Decoder(rate).fit(X[~new], labels[~new], groups[~new])
    fit, live, each = time.process_time() - began, decoder.live(), []
    live.observe(X[new][:-_LIVE_TRIALS] if trials > _LIVE_TRIALS else X[new][:2])
    for trial in X[new][-_LIVE_TRIALS:]:
        began = time.process_time()
        live.predict_proba(trial)
        each.append(time.process_time() - began)
    began = time.process_time()
    decoder.predict_proba(X[new])
    return fit, np.median(each), time.process_time() - began


def main():
    print("| Shape of | Fit (s) | A live trial (ms) | Adapting to a whole subject (ms) |")
    print("| --- | ---: | ---: | ---: |")
    with threadpool_limits(1):
        for name, shape in SHAPES.items():
            fit, trial, subject = measure(*shape)
            print(f"| {name} | {fit:.1f} | {1000 * trial:.0f} | {1000 * subject:.0f} |", flush=True)


if __name__ == "__main__":
    main()
