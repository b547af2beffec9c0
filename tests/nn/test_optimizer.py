"""Adam against torch's and geoopt's."""

import copy
import subprocess
import sys

import geoopt
import pytest
import torch

from neurospd.nn import riemannian_adam
from neurospd.nn.optimizer import Adam


def descend(parameters, optimizer, steps=5):
    for _ in range(steps):
        optimizer.zero_grad()
        sum((p + torch.arange(p.shape[-1])).sin().sum() for p in parameters).backward()
        optimizer.step()
    return [p.detach() for p in parameters]


def test_riemannian_adam_takes_the_steps_of_geoopt():
    torch.manual_seed(0)
    stiefel, sphere = geoopt.Stiefel(canonical=False), geoopt.Sphere()
    ours = [
        geoopt.ManifoldParameter(stiefel.random(2, 5, 3, dtype=torch.float64), manifold=stiefel),
        geoopt.ManifoldParameter(sphere.projx(torch.randn(2, 4).double()), manifold=sphere),
        torch.nn.Parameter(torch.randn(3, 2).double()),
    ]
    theirs = copy.deepcopy(ours)
    groups = [{"params": theirs[:2]}, {"params": theirs[2:], "weight_decay": 0.3}]
    torch.testing.assert_close(
        descend(ours, riemannian_adam(ours, lr=0.1, weight_decay=0.3)),
        descend(theirs, geoopt.optim.RiemannianAdam(groups, lr=0.1)),
        rtol=0,
        atol=1e-10,
    )


@pytest.mark.parametrize("peer", [torch.optim.Adam, torch.optim.AdamW])
def test_adam_takes_the_steps_of_torch(peer):
    ours, theirs = ([torch.nn.Parameter(torch.linspace(-1, 2, 7))] for _ in range(2))
    settings = {"lr": 0.1, "betas": (0.5, 0.9), "weight_decay": 0.3}
    assert torch.equal(
        *descend(ours, Adam(ours, decoupled=peer is torch.optim.AdamW, **settings)),
        *descend(theirs, peer(theirs, fused=True, **settings)),
    )


def test_training_imports_neither_the_compiler_nor_geoopt():
    program = """
import sys, torch
from neurospd.nn import SPDNet, riemannian_adam
from neurospd.nn.training import seeded, train
with seeded(0):
    net, data = SPDNet([2, 2], stiefel=False), torch.rand(4, 2).add(1).diag_embed()
    train(net, lambda batch: {"loss": net(batch).sum()}, lambda: [data],
          riemannian_adam(net.parameters(), lr=0.1), epochs=1, clip_norm=1)
print(*{"torch._dynamo", "geoopt", "sympy"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []
