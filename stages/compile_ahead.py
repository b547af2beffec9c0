"""Compile the kernels on an idle core, in the order in which the stages first need them.

This is no stage: `stages.warm` runs it beside them. A stage that is sooner compiles for itself.
"""

import os

import torch

from neurospd.geometry import congruence, logm
from neurospd.nn import SPDNet, TSMNet


def main() -> None:
    os.nice(19)
    matrices, weight = torch.eye(3).repeat(4, 1, 1), torch.eye(3, requires_grad=True)
    congruence(logm(matrices.double()), weight.detach().double())
    logm(congruence(matrices, weight)).sum().backward()
    TSMNet(3, latent_size=2)(torch.randn(4, 3, 50)).sum().backward()
    SPDNet((3, 2))(matrices).sum().backward()


if __name__ == "__main__":
    main()
