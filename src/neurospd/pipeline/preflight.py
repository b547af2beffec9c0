"""What each study needs from the machine before it can run on the public data."""

from collections.abc import Mapping, Sequence

from neurospd.datasets import jeong
from neurospd.datasets.files.locations import is_path
from neurospd.datasets.public.fmriprep import needs as eegfmri_needs
from neurospd.datasets.public.jeong import download_needs
from neurospd.datasets.public.requirements import Need, public_set_needs
from neurospd.pipeline.parameters import Parameters
from neurospd.studies.fmca.data import needs as fmca_needs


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


def needs_of_run(parameters: Parameters, experiment: str) -> list[Need]:
    """Return what one experiment needs at the ``source`` of the params, besides its outputs."""
    geocca, public = parameters.geocca, parameters.source == "public"
    if experiment == "eegfmri" and (public or is_path(geocca.eegfmri.dataset)):
        return eegfmri_needs(geocca.eegfmri)
    if not public:
        return []
    if experiment == "fmca" and parameters.fmca.dataset == jeong.NAME:
        return download_needs(parameters.fmca.subjects or range(1, jeong.SUBJECTS + 1))
    datasets: dict[str, list[str | None]] = {
        "congruence": [parameters.congruence.dataset],
        "multiview": [geocca.dataset, geocca.second_dataset],
        "rvae": [parameters.rvae.dataset, parameters.rvae.appendix_dataset],
        "decoding": [parameters.decoding.dataset],
    }
    return _moabb_needs(*datasets.get(experiment, ()))


def describe_needs(studies: Mapping[str, Sequence[Need]]) -> str:
    lines = []
    for study, needs in studies.items():
        lines.append(study if needs else f"{study}: nothing to download")
        lines += [f"  {'ok' if n.met else 'MISSING':7}  {n.what}: {n.detail}" for n in needs]
    blocked = [study for study, needs in studies.items() if not all(need.met for need in needs)]
    verdict = (
        f"Cannot run on public data yet: {', '.join(blocked)}." if blocked else "All is there."
    )
    return "\n".join([*lines, f"{verdict} `neurospd plan` adds up the disk and the time."])


def _moabb_needs(*datasets: str | None) -> list[Need]:
    return [need for name in datasets if name for need in public_set_needs(name)]
