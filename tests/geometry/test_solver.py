"""The SIMD eigensolver against LAPACK, on the spectra that break careless ones."""

import math

import numpy as np
import pytest
import torch

from benchmarks.data import covariances
from neurospd.core.errors import InputError
from neurospd.geometry import eigh, eigvalsh, solver
from neurospd.geometry.kernels import launch

pytestmark = pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)

# How many times LAPACK's error, or a few roundings where LAPACK happens to be exact.
MULTIPLE = 4


def errors(matrices, values, vectors):
    """Return the worst relative residual and loss of orthogonality, measured in float64."""
    matrices, values, vectors = matrices.double(), values.double(), vectors.double()
    scale = matrices.abs().amax((-2, -1), keepdim=True).clamp_min(1e-300)
    residual = (matrices @ vectors - vectors * values.unsqueeze(-2)) / scale
    norm = torch.linalg.matrix_norm
    identity = torch.eye(values.shape[-1])
    relative = norm(residual) / norm(matrices / scale).clamp_min(1)
    return np.array([relative.max(), norm(vectors.mT @ vectors - identity).max()])


def assert_as_accurate_as_lapack(matrices, name=""):
    values, vectors, failures = solver.solve_in_lanes(matrices, with_vectors=True)
    assert failures == 0, name
    assert (values.diff() >= 0).all()
    assert torch.equal(eigvalsh(matrices), values)
    roundings = torch.finfo(matrices.dtype).eps * math.sqrt(values.shape[-1])
    lapack = errors(matrices, *torch.linalg.eigh(matrices))
    np.testing.assert_array_less(
        errors(matrices, values, vectors), MULTIPLE * lapack.clip(roundings), name
    )
    exact = torch.linalg.eigvalsh(matrices.double())
    largest = exact.abs().amax(-1, keepdim=True)
    assert ((values - exact).abs() <= 4 * MULTIPLE * roundings * largest).all(), name


@pytest.fixture
def hard_matrices(dtype, normal, with_spectrum, spd):
    def make(n, count=9):
        eps, steps = torch.finfo(dtype).eps, torch.arange(n, dtype=torch.float64)
        decades = 12 if dtype == torch.float64 else 6
        spectra = {
            "rotated identity": torch.ones(n),
            "repeated": 1 + steps // 3,
            "two values": 1 + steps % 2,
            "one cluster": 1 + 10 * eps * steps,
            "clusters": 1 + steps // 4 + math.sqrt(eps) * steps,
            "ill-conditioned": torch.logspace(0, -decades, n, dtype=torch.float64),
            "one large": torch.where(steps == 0, 1, 10.0**-decades),
            "one small": torch.where(steps == 0, 10.0**-decades, 1),
            "rank one": steps == 0,
            "opposite pairs": (-1) ** steps * (1 + steps // 2),
        }
        kinds = {name: with_spectrum(values.expand(count, n)) for name, values in spectra.items()}
        grades = torch.logspace(0, -decades, n, dtype=torch.float64)
        blocks = (steps // 4)[:, None] == steps // 4
        band = ((steps[:, None] - steps).abs() == 1).double()
        return kinds | {
            "identity": torch.eye(n),
            "zero": torch.zeros(n, n),
            "ones": torch.ones(n, n),
            "diagonal": normal(count, n).diag_embed(),
            "nearly diagonal": normal(count, n).diag_embed() + eps**1.5 * spd(count, n),
            "block-diagonal": spd(count, n) * blocks,
            "graded down": spd(count, n) * grades * grades[:, None],
            "graded up": spd(count, n) * grades.flip(0) * grades.flip(0)[:, None],
            "zero diagonal": band,
            "Wilkinson": band + (steps - (n - 1) / 2).abs().diag(),
            "random": spd(count, n),
        }

    return lambda n: {name: matrices.to(dtype) for name, matrices in make(n).items()}


@pytest.mark.parametrize("n", [1, 2, 3, 10, 13, 21, 24, 44, 64])
def test_hard_spectra(hard_matrices, n):
    for name, matrices in hard_matrices(n).items():
        assert_as_accurate_as_lapack(matrices, name)


@pytest.mark.parametrize("scale", [1e-30, 1e-14, 1e-7, 1e7, 1e14, 1e30])
def test_any_scale(hard_matrices, scale):
    kinds = hard_matrices(12)
    for name in ("random", "clusters", "ill-conditioned", "block-diagonal", "identity"):
        assert_as_accurate_as_lapack(kinds[name] * scale, name)


@pytest.mark.usefixtures("real_data")
@pytest.mark.parametrize("n", [13, 24, 44, 64])
def test_real_covariances(dtype, n):
    assert_as_accurate_as_lapack(torch.from_numpy(covariances(n, 100).matrices).to(dtype))


def test_diagonal_matrices_are_exact(dtype, normal):
    diagonals = (10 * normal(20, 9)).exp().to(dtype)
    assert torch.equal(eigvalsh(diagonals.diag_embed()), diagonals.sort().values)


def test_a_small_block_keeps_its_digits_beside_a_large_one(dtype, spd):
    small, large = (1e-14 * spd(5)).to(dtype), spd(6).to(dtype)
    for blocks in ((small, large), (large, small)):
        values = eigvalsh(torch.block_diag(*blocks))[:5]
        tolerance = 200 * torch.finfo(dtype).eps
        torch.testing.assert_close(values, torch.linalg.eigvalsh(small), rtol=tolerance, atol=0)


def test_a_result_does_not_depend_on_the_batch(hard_matrices, generator):
    mixed = torch.cat([kind.reshape(-1, 11, 11) for kind in hard_matrices(11).values()])
    mixed *= 10.0 ** torch.randint(-14, 15, (len(mixed), 1, 1), generator=generator)
    alone = [torch.stack(parts) for parts in zip(*map(eigh, mixed), strict=True)]
    for count in (*range(36), len(mixed)):
        chosen = torch.randperm(len(mixed), generator=generator)[:count]
        for together, expected in zip(eigh(mixed[chosen]), alone, strict=True):
            assert torch.equal(together, expected[chosen])


@pytest.mark.parametrize("n", [1, 2, 8, 16, 17, 33, 64])
def test_a_lone_matrix_gets_the_bits_that_it_gets_in_the_lanes(dtype, spd, n):
    matrices = spd(16, n).to(dtype)
    alone, together = ((*eigh(m), eigvalsh(m)) for m in (matrices[:2], matrices))
    assert all(torch.equal(a, b[:2]) for a, b in zip(alone, together, strict=True))


def test_threads_change_nothing(dtype, spd, monkeypatch):
    matrices = spd(101, 6).to(dtype)
    expected = eigh(matrices)
    monkeypatch.setattr(launch, "_ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    assert all(map(torch.equal, eigh(matrices), expected))


def test_any_memory_layout(dtype, spd):
    matrices = spd(4, 6, 7).to(dtype)
    for view in (matrices[:, ::2], matrices[..., 1:, 1:], matrices[0, 0].expand(3, 7, 7)):
        assert all(map(torch.equal, eigh(view), eigh(view.clone())))
    assert all(map(torch.equal, eigh(matrices.tril()), eigh(matrices)))


@pytest.mark.parametrize("poison", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("entry", [(0, 0), (4, 1), (1, 4)])
def test_non_finite_input_is_named_and_leaves_its_neighbours_alone(dtype, spd, poison, entry):
    clean = spd(2, 10, 5).to(dtype)
    matrices = clean.clone()
    matrices[1, 3][entry] = poison
    for function in (eigh, eigvalsh):
        with pytest.raises(InputError, match=r"matrices\[1, 3\] holds NaN or infinity"):
            function(matrices)
    values, vectors, failures = solver.solve_in_lanes(matrices, with_vectors=True)
    others = matrices.isfinite().all(-1).all(-1)
    assert failures == 1
    assert torch.equal(values[others], eigh(clean)[0][others])
    assert torch.equal(vectors[others], eigh(clean)[1][others])


def test_lapack_takes_over_a_matrix_that_does_not_converge(dtype, spd, monkeypatch):
    solve = solver.solve_in_lanes

    def fail_second(matrices, with_vectors):
        values, vectors, _ = solve(matrices, with_vectors)
        values[1] = math.nan
        if with_vectors:
            vectors[1] = math.nan
        return values, vectors, 1

    monkeypatch.setattr(solver, "solve_in_lanes", fail_second)
    matrices = spd(3, 4).to(dtype)
    assert (errors(matrices, *eigh(matrices)) < 1e-5).all()
    torch.testing.assert_close(eigvalsh(matrices), torch.linalg.eigvalsh(matrices))


def test_entries_that_span_the_whole_range_of_the_type(dtype, generator):
    """In float64 a few of these defeat the QR iteration, and LAPACK has to take over."""
    decades = math.log10(torch.finfo(dtype).max) / 2
    exponents = torch.empty(3000, 5, 5, dtype=dtype).uniform_(
        -decades, decades, generator=generator
    )
    band = (10**exponents).triu(-1).tril() * (exponents.flip(0) < decades / 3)
    matrices = band + band.tril(-1).mT
    assert (errors(matrices, *eigh(matrices)) < 50 * torch.finfo(dtype).eps).all()
    assert dtype == torch.float32 or solver.solve_in_lanes(matrices, True)[2] > 0


def test_large_matrices_go_to_torch(dtype, spd):
    matrices = spd(2, solver.LARGEST_KERNEL_SIZE + 1).to(dtype)
    assert all(map(torch.equal, eigh(matrices), torch.linalg.eigh(matrices)))
    matrices[1, 0, 0] = math.nan
    with pytest.raises(InputError, match=r"matrices\[1\] holds NaN"):
        eigvalsh(matrices)
