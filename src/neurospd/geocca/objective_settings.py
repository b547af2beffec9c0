"""Settings of the objectives and of the training that every experiment of the study shares."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurospd.core.settings import Settings, distinct


def _within_unit_interval(eps: float) -> float:
    if not 0 <= eps <= 1:
        raise ValueError(f"ε bounds a cosine, so it must lie in [0, 1]; got {eps:g}.")
    return eps


def at_eps(eps: float) -> str:
    """Name DeepGeoCCA at one ε of a sweep."""
    return f"ε = {eps:g}"


Epsilon = Annotated[float, AfterValidator(_within_unit_interval)]
EpsilonSweep = Annotated[tuple[Epsilon, ...], Field(min_length=1), AfterValidator(distinct)]
Penalty = Literal["hinge", "printed"]
Correlation = Literal["projected", "full"]


class LossTerms(Settings):
    """One experiment's ε, the weights α1, α2, α3 of equation 3, and the form of L_ρ."""

    eps: Epsilon
    alpha1: NonNegativeFloat
    alpha2: NonNegativeFloat
    alpha3: NonNegativeFloat
    correlation: Correlation

    def resolve(self, *, eps: float | None, penalty: Penalty) -> "GeodesicSettings":
        """Return the complete loss at ``eps``, or at the experiment's own ε if that is None."""
        chosen = {"eps": self.eps if eps is None else eps, "penalty": penalty}
        return GeodesicSettings.model_validate(self.model_dump() | chosen)


class GeodesicSettings(LossTerms):
    """All that defines DeepGeoCCA's loss."""

    penalty: Penalty


class DeepCCASettings(Settings):
    """The ridge that DeepCCA adds to each view's latent covariance."""

    ridge: PositiveFloat


class VICRegSettings(Settings):
    """The weights of VICReg's three terms."""

    invariance: NonNegativeFloat
    variance: NonNegativeFloat
    covariance: NonNegativeFloat


ObjectiveSettings = GeodesicSettings | DeepCCASettings | VICRegSettings


def describe(objective: ObjectiveSettings) -> str:
    """Name an objective by its content, so that stages that train the same one share its folds."""
    kind = type(objective).__name__.removesuffix("Settings")
    return f"{kind} loss ({', '.join(f'{name} {value}' for name, value in objective)})"


class LossSettings(Settings):
    """The ``loss`` section of the parameters."""

    eps: Epsilon | None
    penalty: Penalty
    simulation: LossTerms
    eegfmri: LossTerms
    multiview: LossTerms
    deepcca: DeepCCASettings
    vicreg: VICRegSettings

    def describe_eps(self) -> str:
        """Say which experiments ``eps`` changes, and which already use that value."""
        own = {
            "the simulation": self.simulation.eps,
            "EEG-fMRI": self.eegfmri.eps,
            "multi-view EEG": self.multiview.eps,
        }
        if self.eps is None:
            listed = ", ".join(f"{eps:g} in {name}" for name, eps in own.items())
            return f"loss.eps is null, so each experiment has its own ε: {listed}."
        changed = [f"{name} (from {eps:g})" for name, eps in own.items() if eps != self.eps]
        text = f"loss.eps = {self.eps:g} changes {' and '.join(changed) or 'no experiment'}."
        if same := [name for name, eps in own.items() if eps == self.eps]:
            text += f" It is already the ε of {' and '.join(same)}, whose results stay as they are."
        return f"{text} The baselines and the sweeps over ε do not read it."


class OptimizerSettings(Settings):
    """Mini-batch Adam, Riemannian for the parameters that lie on a manifold."""

    epochs: PositiveInt
    batch_size: Annotated[int, Field(ge=2)]
    learning_rate: PositiveFloat
    weight_decay: NonNegativeFloat
