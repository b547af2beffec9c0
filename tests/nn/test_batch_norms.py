import copy

import pytest
import torch
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from torch.autograd import gradcheck
from torch.testing import assert_close

from neurospd.core.errors import InputError
from neurospd.geometry import expm, invsqrtm, logm
from neurospd.nn import RiemannianBatchNorm, SPDMomentumBatchNorm, momentum_norm, schedule_momentum

pytestmark = pytest.mark.usefixtures("double")
REFITTED = {"atol": 1e-5, "rtol": 1e-5}


def mean_of(matrices):
    return torch.tensor(mean_riemann(matrices.detach().numpy(), tol=1e-12))


def variance_about(matrices, centre):
    return (distance_riemann(matrices.detach().numpy(), centre.numpy()) ** 2).mean()


@pytest.fixture
def shifted(spd):
    """Three domains, interleaved, each with its own mixing and gain."""
    domains = torch.tensor([0, 2, 5]).repeat(12)
    mixings = spd(6, 3) * torch.logspace(-1, 1, 6)[:, None, None]
    return mixings[domains] @ spd(36, 3) @ mixings[domains], domains


def test_riemannian_norm_moves_the_mean_to_its_bias(spd):
    norm, matrices = RiemannianBatchNorm(3, blocks=2), spd(20, 2, 3)
    norm.log_bias.data = logm(bias := spd(2, 3))
    norm.refit(matrices)
    output = norm.eval()(matrices)
    assert_close(torch.stack([mean_of(output[:, block]) for block in range(2)]), bias, **REFITTED)


def test_riemannian_norm_tracks_one_mean_for_all_blocks():
    """Diagonal matrices commute, so one Karcher step reaches their geometric mean."""
    logs = torch.randn(2, 10, 4, 3)
    norm = RiemannianBatchNorm(3, bias=False, momentum=0.25)
    for batch in logs:
        output = norm(batch.exp().diag_embed())
        assert_close(output, (batch - batch.mean((0, 1))).exp().diag_embed())
    first, second = logs.mean((1, 2))
    assert_close(norm.running_mean, (0.75 * first + 0.25 * second).exp().diag())
    assert not list(norm.parameters())


def test_refitting_gives_each_domain_mean_identity_and_variance_one(shifted):
    matrices, domains = (values[torch.arange(36) != 4] for values in shifted)  # unequal sizes
    norm = SPDMomentumBatchNorm(3).eval()
    norm.refit(matrices, domains)
    output = norm(matrices, domains)
    for domain in (0, 2, 5):
        assert_close(mean_of(output[domains == domain]), torch.eye(3), **REFITTED)
        assert variance_about(output[domains == domain], torch.eye(3)) == pytest.approx(1, abs=1e-4)


def test_both_statistics_follow_their_momenta():
    logs = torch.randn(2, 10, 3)
    norm = SPDMomentumBatchNorm(3)
    norm.momenta = (0.6, 0.1)
    for batch in logs:
        output = norm.log(batch.exp().diag_embed())
    first_variance = logs[0].var(0, correction=0).sum()
    for which, share in reversed(list(enumerate(norm.momenta))):
        mean = logs[0].mean(0).lerp(logs[1].mean(0), share)
        variance = first_variance.lerp((logs[1] - mean).square().sum(1).mean(), share)
        assert_close(norm.means[which, 0], mean.exp().diag())
        assert_close(norm.variances[which, 0], variance)
    assert_close(output, ((logs[1] - mean) / (variance + 1e-5).sqrt()).diag_embed())


@pytest.mark.parametrize("training", [True, False])
def test_domains_and_blocks_do_not_touch_each_other(spd, training):
    batches, domains = spd(2, 12, 2, 3), torch.tensor([3, 1, 1]).repeat(4)

    def last_output(norm, batches, domains=None):
        norm.momenta = (0.5, 0.2)
        norm(batches[0], domains)
        return norm.train(training)(batches[1], domains)

    together = last_output(SPDMomentumBatchNorm(3, blocks=2), batches, domains)
    for members in (domains == 1, domains == 3):
        for block in range(2):
            alone = last_output(SPDMomentumBatchNorm(3), batches[:, members, block])
            assert_close(together[members, block], alone)


def test_an_unknown_domain_gets_pooled_statistics_until_it_is_refitted(shifted):
    matrices, domains = shifted
    norm, new = SPDMomentumBatchNorm(3).eval(), domains == 2
    norm.refit(matrices[~new], domains[~new])
    before = norm(matrices, domains)
    groups = [matrices[domains == domain] for domain in (0, 5)]
    centre = torch.tensor(geodesic_riemann(*(mean_of(group).numpy() for group in groups), 0.5))
    variance = sum(variance_about(group, mean_of(group)) for group in groups) / 2
    centred = invsqrtm(centre) @ matrices[new] @ invsqrtm(centre)
    assert_close(before[new], expm(logm(centred) / (variance + 1e-5) ** 0.5), **REFITTED)

    norm.refit(matrices[new], domains[new])
    after = norm(matrices, domains)
    assert_close(mean_of(after[new]), torch.eye(3), **REFITTED)
    assert_close(after[~new], before[~new])


@pytest.mark.parametrize("layer", [RiemannianBatchNorm, SPDMomentumBatchNorm])
def test_volts_and_microvolts_give_the_same_output(spd, layer):
    batches = spd(3, 10, 4).float()

    def outputs(unit):
        norm = layer(4).float()
        schedule_momentum(norm, 20, 50)
        return [norm(unit * batches[0]), norm(unit * batches[1]), norm.eval()(unit * batches[2])]

    assert_close(outputs(1e-12), outputs(1.0), rtol=1e-4, atol=1e-4)


def test_gradients_pass_through_the_running_mean_and_variance(spd, monkeypatch):
    """The Karcher step's start carries no gradient, so finite differences must hold it still."""
    norm, domains, matrices = SPDMomentumBatchNorm(2), torch.arange(6) % 2, spd(6, 2)
    norm(spd(6, 2), domains)
    norm.momenta = (0.5, 0.1)
    start = momentum_norm.factorize(spd(2, 2))
    monkeypatch.setattr(momentum_norm, "factorize", lambda _: start)
    monkeypatch.setattr(momentum_norm, "LARGEST_KERNEL_SIZE", 0)
    assert gradcheck(
        lambda m: copy.deepcopy(norm).log((m + m.mT) / 2, domains), matrices.requires_grad_()
    )


@pytest.mark.parametrize(("size", "blocks"), [(1, None), (2, 5), (8, None), (20, None), (33, 2)])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)
def test_the_kernel_takes_the_step_that_autograd_takes(spd, monkeypatch, size, blocks, dtype):
    """The second batch brings a new domain, and the third leaves one out."""
    start = SPDMomentumBatchNorm(size, blocks=blocks, learn_scale=True).to(dtype)
    start.scale.data.uniform_(0.5, 2)
    start.momenta = (0.6, 0.1)
    batches = spd(3, 11, *start.scale.shape, size).to(dtype) * 1e-10
    codes, weights = torch.arange(11), torch.randn_like(batches[0])

    def steps(norm):
        for batch, domains in zip(batches, (codes % 2, codes % 3, codes % 2 * 2), strict=True):
            output = norm.log(leaf := batch.clone().requires_grad_(), domains)
            gradients = torch.autograd.grad(output, (leaf, norm.scale), weights)
            yield output, *gradients, norm.means.clone(), norm.variances.clone()

    ours = list(steps(copy.deepcopy(start)))
    monkeypatch.setattr(momentum_norm, "LARGEST_KERNEL_SIZE", 0)
    for found, expected in zip(ours, steps(start), strict=True):
        assert ["Kernel" in x[0].grad_fn.name() for x in (found, expected)] == [True, False]
        for a, b in zip(found, expected, strict=True):
            assert (a - b).abs().max() <= 2000 * torch.finfo(dtype).eps * b.abs().max()


@pytest.mark.parametrize("entry", [-1.0, torch.nan])
def test_a_bad_matrix_in_training_is_named_and_leaves_the_statistics_alone(spd, entry):
    norm, matrices = SPDMomentumBatchNorm(3), spd(40, 3)
    norm(matrices)
    before = copy.deepcopy(norm.state_dict())
    matrices[4, 1, 1] = entry
    with pytest.raises(InputError, match=r"matrices\[4\] is not positive|NaN"):
        norm(matrices)
    assert_close(norm.state_dict(), before, rtol=0, atol=0)


def test_identical_matrices_have_finite_gradients():
    matrices = torch.eye(3).repeat(4, 1, 1).requires_grad_()
    SPDMomentumBatchNorm(3)(matrices).square().sum().backward()
    assert matrices.grad.isfinite().all()


@pytest.mark.parametrize("stored", [0, 2, 9])
def test_a_checkpoint_loads_whatever_domains_the_layer_has_met(spd, shifted, stored):
    source, target = SPDMomentumBatchNorm(3), SPDMomentumBatchNorm(3)
    target(*shifted)
    if stored:
        source(spd(4, 3), torch.full((4,), stored))
    target.load_state_dict(source.state_dict())
    assert torch.equal(target.eval()(*shifted), source.eval()(*shifted))


@pytest.mark.parametrize(("epochs", "rest"), [(50, 39), (250, 239), (10, 7), (2, 1)])
def test_the_schedule_falls_and_then_rests(epochs, rest):
    model, momenta = torch.nn.Sequential(SPDMomentumBatchNorm(2)), []
    for epoch in range(epochs):
        schedule_momentum(model, epoch, epochs)
        momenta.append(model[0].momenta)
    momenta = torch.tensor(momenta)
    assert momenta[0].tolist() == pytest.approx([1, 0.15])
    assert (momenta[: rest + 1].diff(dim=0) < 0).all()
    assert_close(momenta[rest:], torch.tensor([0.2, 1 - 0.85**0.2]).expand(epochs - rest, 2))


@pytest.mark.parametrize("domains", [[0, 1], [0, 0, -1], [0.0, 0.0, 0.0]], ids=str)
def test_bad_domains_are_refused(spd, domains):
    with pytest.raises(InputError, match="whole number from 0 for each of the 3 trials"):
        SPDMomentumBatchNorm(2)(spd(3, 2), torch.tensor(domains))


def test_identifiers_are_not_taken_for_codes(spd):
    with pytest.raises(InputError, match="Number the domains from 0"):
        SPDMomentumBatchNorm(2)(spd(3, 2), torch.full((3,), 20240131))


def test_refitting_on_one_trial_is_refused(spd):
    with pytest.raises(InputError, match="Domain 4 has one trial"):
        SPDMomentumBatchNorm(2).refit(spd(3, 2), torch.tensor([1, 4, 1]))
