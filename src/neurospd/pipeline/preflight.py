"""What each study needs from the machine before it can run on the public data."""

from collections.abc import Mapping, Sequence

from neurospd.datasets.public.fmriprep import needs as eegfmri_needs
from neurospd.datasets.public.requirements import Need, public_set_needs
from neurospd.pipeline.parameters import Parameters
from neurospd.studies.fmca.requirements import needs as fmca_needs


def needs_by_study(parameters: Parameters) -> dict[str, list[Need]]:
    """Return the needs under the names that begin the studies' stages."""
    geocca, rvae = parameters.geocca, parameters.rvae
    return {
        "congruence": _moabb_needs(parameters.congruence.dataset),
        "geocca": _moabb_needs(geocca.dataset, geocca.second_dataset),
        "eegfmri": eegfmri_needs(geocca.eegfmri),
        "rvae": _moabb_needs(rvae.dataset, rvae.appendix_dataset),
        "fmca": fmca_needs(parameters.fmca),
    }


def describe_needs(studies: Mapping[str, Sequence[Need]]) -> str:
    lines = []
    for study, needs in studies.items():
        lines.append(study if needs else f"{study}: nothing to download")
        lines += [f"  {'ok' if n.met else 'MISSING':7}  {n.what}: {n.detail}" for n in needs]
    blocked = [study for study, needs in studies.items() if not all(need.met for need in needs)]
    verdict = (
        f"Cannot run on public data yet: {', '.join(blocked)}." if blocked else "All is there."
    )
    return "\n".join([*lines, f"{verdict} Disk is checked for each set alone: add the sizes up."])


def _moabb_needs(*datasets: str | None) -> list[Need]:
    return [need for name in datasets if name for need in public_set_needs(name)]
