"""One training step of FMCA-T with the paper's networks, on generated trials of its shape.

The released code needs 17 GB at the paper's batch of 100, so the two are compared at a quarter of
it. ``python -m benchmarks.workloads.fmca`` measures today's code at the whole batch.

The timed step is in single precision, where torch's batch norm sums millions of values with an
error that reaches the gradient's second digit. So the gradients of the two trees are compared on
another step, in double precision at a small batch.
"""

import resource
import time
from collections.abc import Callable
from typing import Any

from benchmarks.workloads import Tree, Workload

_CHANNELS, _SAMPLES, _COMPONENTS = (60, 7), 4000, 128
_PAPER_BATCH, _COMPARED_BATCH, _EXACT_BATCH = 100, 25, 3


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

if __name__ == "__main__":
    whole, began = _step(_PAPER_BATCH), time.process_time()
    whole()
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # kB on Linux
    print(f"Batch {_PAPER_BATCH}: {time.process_time() - began:.1f} CPU-s, peak {gigabytes:.2f} GB")
