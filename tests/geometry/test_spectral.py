"""Spectral functions against SciPy, and their gradients where eigenvalues repeat."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.linalg
import torch
from torch.autograd import gradcheck

from neurospd import geometry
from neurospd.core.errors import InputError
from neurospd.geometry import spectral
from neurospd.geometry.kernels import launch
from neurospd.geometry.tensors import symmetrize

FLOOR = 0.7
FUNCTIONS = {
    "logm": (geometry.logm, np.log),
    "expm": (geometry.expm, np.exp),
    "sqrtm": (geometry.sqrtm, np.sqrt),
    "invsqrtm": (geometry.invsqrtm, lambda x: x**-0.5),
    "powm": (partial(geometry.powm, exponent=-0.3), lambda x: x**-0.3),
    "rectify": (partial(geometry.rectify, floor=FLOOR), lambda x: x.clip(FLOOR)),
    "rectified_logm": (
        partial(geometry.rectified_logm, floor=FLOOR),
        lambda x: np.log(x.clip(FLOOR)),
    ),
}
every_function = pytest.mark.parametrize("name", FUNCTIONS)


@pytest.fixture(params=["kernels", "torch"])
def backend(request, monkeypatch):
    """Run a test through the CPU kernels, and through the code that other devices use."""
    if request.param == "torch":
        monkeypatch.setattr(spectral, "LARGEST_PRODUCT_SIZE", 0)
        monkeypatch.setattr(spectral.solver, "LARGEST_KERNEL_SIZE", 0)


def value_and_gradient(function, matrices, weights):
    matrices = matrices.clone().requires_grad_()
    value = function(matrices)
    (value * weights).sum().backward()
    return value.detach(), matrices.grad


@every_function
@pytest.mark.parametrize("shape", [(1,), (5,), (19, 2), (2, 9, 13), (3, 32), (3, 33)], ids=str)
def test_values_match_scipy(spd, name, shape):
    function, of_eigenvalues = FUNCTIONS[name]
    matrices = spd(*shape, spread=0.5).numpy()
    values, vectors = scipy.linalg.eigh(matrices)
    expected = (vectors * of_eigenvalues(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
    np.testing.assert_allclose(function(matrices), expected, atol=1e-11)
    np.testing.assert_allclose(function(matrices.astype(np.float32)), expected, atol=3e-4)


@every_function
@pytest.mark.usefixtures("backend")
def test_gradcheck_at_the_identity_and_at_repeated_eigenvalues(with_spectrum, name):
    rotated = with_spectrum(
        [[0.2, 0.9, 1.4, 3], [2, 2, 2, 2], [0.5, 0.5, 2, 2], [1, 1 + 1e-13, 1 + 1e-8, 1 + 1e-4]]
    )
    diagonal = torch.tensor([[1, 1, 1, 1], [0.5, 3, 0.5, 3]], dtype=torch.float64).diag_embed()
    matrices = torch.cat([rotated, diagonal]).requires_grad_()
    assert gradcheck(lambda x: FUNCTIONS[name][0](symmetrize(x)), matrices, atol=1e-7, rtol=1e-6)


@pytest.mark.usefixtures("backend")
def test_gradcheck_of_a_logarithm_after_rectifying(with_spectrum):
    matrices = with_spectrum([[-1, 0.1, 0.2, 2], [0.1, 0.2, 0.3, 0.4]]).requires_grad_()
    assert gradcheck(lambda x: geometry.logm(geometry.rectify(symmetrize(x), FLOOR)), matrices)


@pytest.mark.parametrize("n", [7, 24, 40])
def test_the_gradient_of_expm_is_scipys_frechet_derivative(normal, n):
    matrices, weights = symmetrize(normal(11, n, n)) / 3, normal(11, n, n)
    _, gradient = value_and_gradient(geometry.expm, matrices, weights)
    pairs = zip(matrices.numpy(), symmetrize(weights).numpy(), strict=True)
    expected = [scipy.linalg.expm_frechet(*pair, compute_expm=False) for pair in pairs]
    np.testing.assert_allclose(gradient, expected, atol=1e-11)


@every_function
@pytest.mark.parametrize("gap", [0, 1e-7, 1e-5, 1e-3, 1e-1])
def test_float32_gradients_keep_their_digits_near_a_tie(with_spectrum, normal, name, gap):
    matrices, weights = with_spectrum([1, 1 + gap, 1 + 2 * gap, 2]), normal(4, 4)
    _, expected = value_and_gradient(FUNCTIONS[name][0], matrices, weights)
    _, gradient = value_and_gradient(FUNCTIONS[name][0], matrices.float(), weights)
    assert (gradient - expected).norm() < 3e-6 * expected.norm()


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)
def test_a_gradient_does_not_depend_on_the_batch_or_the_threads(spd, normal, dtype, monkeypatch):
    matrices = (spd(41, 6) * torch.logspace(-12, 12, 41)[:, None, None]).to(dtype)
    compute = partial(value_and_gradient, geometry.logm, weights=normal(6, 6))
    alone = [torch.stack(parts) for parts in zip(*map(compute, matrices), strict=True)]
    monkeypatch.setattr(launch, "_ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    for together, expected in zip(compute(matrices), alone, strict=True):
        # Torch's own log may round a vector's tail differently from its body.
        difference = (together - expected).norm(dim=(1, 2)) / expected.norm(dim=(1, 2))
        assert difference.max() <= 2 * torch.finfo(dtype).eps


@pytest.mark.parametrize("unit", [1e-14, 1e-12, 1e12])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)
def test_the_logarithm_only_shifts_with_the_unit(spd, normal, unit, dtype):
    matrices, weights = spd(5, 8).to(dtype), normal(8, 8)
    value, gradient = value_and_gradient(geometry.logm, matrices, weights)
    scaled, scaled_gradient = value_and_gradient(geometry.logm, matrices * unit, weights)
    close = partial(torch.testing.assert_close, rtol=0, atol=2000 * torch.finfo(dtype).eps)
    close(scaled, value + math.log(unit) * torch.eye(8, dtype=dtype))
    close(scaled_gradient * unit, gradient)


@pytest.mark.usefixtures("backend")
def test_rectified_logm_is_the_two_steps_with_a_floor_for_each_matrix(spd, normal):
    matrices, weights, floors = spd(3, 5, 5), normal(5, 5), normal(3, 5).exp()

    def in_two_steps(x):
        return geometry.logm(geometry.rectify(x, floors))

    fused = value_and_gradient(partial(geometry.rectified_logm, floor=floors), matrices, weights)
    torch.testing.assert_close(fused, value_and_gradient(in_two_steps, matrices, weights))
    least = torch.linalg.eigvalsh(matrices)[..., 0].maximum(floors)
    torch.testing.assert_close(torch.linalg.eigvalsh(fused[0])[..., 0], least.log())


def test_exponents_in_a_tensor_broadcast_and_receive_a_gradient(spd):
    matrix, exponents = spd(3), torch.tensor([-1.0, 2.0], dtype=torch.float64, requires_grad=True)
    expected = torch.stack([matrix.inverse(), matrix @ matrix])
    torch.testing.assert_close(geometry.powm(matrix, exponents), expected)
    assert gradcheck(partial(geometry.powm, matrix), exponents)
    constant = exponents.detach()
    torch.testing.assert_close(geometry.powm(matrix, constant), expected)
    assert gradcheck(lambda x: geometry.powm(symmetrize(x), constant), matrix.requires_grad_())


def test_gradcheck_of_the_decomposition(spd):
    def decompose(x):
        values, vectors = geometry.eigh(symmetrize(x))
        return values, vectors.square(), geometry.eigvalsh(symmetrize(x))

    assert gradcheck(decompose, spd(2, 4).requires_grad_())


def test_a_function_of_eigh_has_a_finite_gradient_at_the_identity():
    identity = torch.eye(3, dtype=torch.float64, requires_grad=True)
    values, vectors = geometry.eigh(identity)
    (values.log().sum() + vectors.sum()).backward()
    torch.testing.assert_close(identity.grad, identity.detach())


@pytest.mark.usefixtures("backend")
def test_an_empty_batch():
    value, gradient = value_and_gradient(geometry.logm, torch.empty(0, 3, 3), 1)
    assert value.shape == gradient.shape == (0, 3, 3)


def test_the_root_of_a_singular_matrix(with_spectrum):
    matrices = with_spectrum([[0, 0, 1, 4]] * 8)
    roots = geometry.sqrtm(matrices)
    torch.testing.assert_close(roots @ roots, matrices)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("name", ["logm", "sqrtm", "invsqrtm", "powm"])
def test_a_matrix_outside_the_domain_is_named(with_spectrum, name):
    matrices = with_spectrum([[[1, 2], [1, 2]], [[-0.5, 3], [1, 2]]])
    with pytest.raises(InputError, match=r"matrices\[1, 0\] is not positive .* from -0.5 to 3"):
        FUNCTIONS[name][0](matrices)
    matrices[0, 1, 1, 0] = math.nan
    with pytest.raises(InputError, match=r"matrices\[0, 1\] holds NaN"):
        FUNCTIONS[name][0](matrices)
