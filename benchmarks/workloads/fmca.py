"""One training step of FMCA-T with the paper's networks, on generated trials of its shape.

The released code needs 17 GB at the paper's batch of 100, so the two are compared at a quarter of
it. ``python -m benchmarks.workloads.fmca step`` measures today's code at the whole batch, and
``preprocessing`` in place of ``step`` measures it on a generated run of Jeong 2020's size.

The timed step is in single precision. At this size the gradient of torch's own layers is then off
in its second digit, against double precision. So the gradients of the two trees are compared on
another step, in double precision at a small batch.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.workloads import Tree, Workload

_CHANNELS, _SAMPLES, _COMPONENTS = (60, 7), 4000, 128
_PAPER_BATCH, _COMPARED_BATCH, _EXACT_BATCH = 100, 25, 3
_RUN_SECONDS, _RATE = 4010, 2500


def _step(batch: int, precision: str = "float32") -> Callable[[], dict[str, Any]]:
    import torch

    from neurospd.fmca.costs import AdaptiveCost
    from neurospd.fmca.networks import Encoder
    from neurospd.fmca.settings import NetworkSettings

    torch.manual_seed(0)
    settings = NetworkSettings(
        n_components=_COMPONENTS,
        widths=(32, 64, 128, 256),
        kernel_size=11,
        pool_size=4,
        dense=(1024, 512),
        hidden=(2000, 2000, 2000),
    )
    networks = torch.nn.ModuleList(Encoder((n, _SAMPLES), settings) for n in _CHANNELS)
    dtype = getattr(torch, precision)
    networks.to(dtype)
    signals = [torch.randn(batch, n, _SAMPLES).to(dtype) for n in _CHANNELS]
    optimizer = torch.optim.Adam(networks.parameters(), 5e-4, (0.5, 0.9), fused=True)
    for parameter in networks.parameters():  # so that Adam's state is there, as in a later step
        parameter.grad = torch.zeros_like(parameter)
    optimizer.step()
    cost = AdaptiveCost("trace", 0.9, 1e-5)
    cost(*torch.rand(2, 16 * _COMPONENTS, _COMPONENTS))  # the moments of earlier batches

    def step() -> dict[str, Any]:
        value = cost(*(network(x) for network, x in zip(networks, signals, strict=True)))
        optimizer.zero_grad()
        value.backward()
        optimizer.step()
        blocks = networks[0].get_submodule("temporal.blocks")
        gradients: list[Any] = [weight.grad for weight in blocks.parameters()]
        gradient = torch.cat([part.flatten() for part in gradients])
        statistics = torch.cat([buffer.flatten().to(dtype) for buffer in blocks.buffers()])
        return {"cost": value.detach(), "gradient": gradient, "statistics": statistics}

    return step


def _prepare(_: Tree) -> Callable[[], dict[str, Any]]:
    exact, timed = _step(_EXACT_BATCH, "float64")(), _step(_COMPARED_BATCH)
    return lambda: timed() | {"gradient": exact["gradient"]}


WORKLOADS = [
    Workload(
        name="fmca",
        work=f"An FMCA step, `paper` shapes, batch {_COMPARED_BATCH}",
        prepare=_prepare,
        target=2,
        tolerance=1e-3,
    )
]


def _write_run(folder: Path) -> None:
    """Write a run of Jeong 2020's size: a minute of mixed Laplacian sources, over and over."""
    import numpy as np

    from neurospd.datasets import jeong

    channels = [*jeong.EEG_CHANNELS, "hEOG_L", "hEOG_R", "vEOG_U", "vEOG_D", *jeong.EMG_CHANNELS]
    random, count, stem = np.random.default_rng(0), len(channels), "session1_sub1_reaching_realMove"
    sources = random.laplace(0, 20, (60 * _RATE // 25, count)).repeat(25, axis=0)
    minute = (sources @ random.standard_normal((count, count))).astype("<i2")
    with (folder / f"{stem}.eeg").open("wb") as file:
        for start in range(0, _RUN_SECONDS, 60):
            file.write(minute[: (_RUN_SECONDS - start) * _RATE].tobytes())
    common = f"Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile={stem}.eeg\n"
    (folder / f"{stem}.vhdr").write_text(
        f"Brain Vision Data Exchange Header File {common}MarkerFile={stem}.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={count}\n"
        f"SamplingInterval={10**6 // _RATE}\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        + "".join(f"Ch{n + 1}={name},,0.1,µV\n" for n, name in enumerate(channels)),
        encoding="utf-8",
    )
    codes = list(jeong.LABELS["reaching"]) * jeong.TRIALS
    (folder / f"{stem}.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, {common}[Marker Infos]\n"
        + "".join(
            f"Mk{n + 1}=Stimulus,S{code:3d},{13 * (n + 1) * _RATE},1,0\n"
            for n, code in enumerate(codes)
        )
    )


def _preprocessing(folder: Path) -> Callable[[], object]:
    # As in a worker's second run, ICLabel's libraries are in memory before the file is read.
    import neurospd.preprocessing.cleaning.ica  # noqa: F401
    from neurospd.core.params import Params
    from neurospd.datasets.paired_sources import acquire_pairs
    from neurospd.evaluation.folds.runner import FoldRunner
    from neurospd.studies.fmca.data import build_store
    from neurospd.studies.fmca.settings import FmcaSettings

    _write_run(folder)
    params = Params.load(Path("params.yaml"))
    params.override("budget", "paper")
    settings = params.read("fmca", FmcaSettings)
    source = acquire_pairs(str(folder), "public", settings.simulation, 0, folder / "acquire")
    return lambda: build_store(source, settings.preprocessing, 0, folder / "trials", FoldRunner())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.workloads.fmca")
    parser.add_argument("work", choices=["step", "preprocessing"])
    work = parser.parse_args().work
    with tempfile.TemporaryDirectory() as folder:
        run = _step(_PAPER_BATCH) if work == "step" else _preprocessing(Path(folder))
        began = time.process_time()
        run()
        seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(f"{work}: {seconds:.0f} CPU-s, peak {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
