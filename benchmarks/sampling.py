"""Where a workload's CPU time goes: to which kernel, or else to which function of the package."""

import signal
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SECONDS_BETWEEN_SAMPLES = 0.005


@contextmanager
def sampled() -> Iterator[Counter[str]]:
    """Yield the CPU seconds of each place, which are complete when the block ends."""
    seconds: Counter[str] = Counter()
    last = time.process_time()

    def sample(_: int, frame: FrameType | None) -> None:
        # Python gets here only when compiled code returns, so a sample weighs all that wait.
        nonlocal last
        before, last = last, time.process_time()
        seconds[_place(frame)] += last - before  # type: ignore[assignment]

    earlier = signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, _SECONDS_BETWEEN_SAMPLES, _SECONDS_BETWEEN_SAMPLES)
    try:
        yield seconds
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)


def _place(frame: FrameType | None) -> str:
    while frame:
        module, function = frame.f_globals.get("__name__", ""), frame.f_code.co_qualname
        if function == "launch_on_addresses":
            return f"kernel {frame.f_locals['name']}"
        if function == "_engine_run_backward":
            return "gradients of torch's own operations"
        if module.startswith("neurospd."):
            return f"{module.removeprefix('neurospd.')}.{function}"
        frame = frame.f_back
    return "outside the package"
