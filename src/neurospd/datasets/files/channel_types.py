"""Tell the channels of the main signal from those of eyes, heart, muscles and other sensors."""

import re
from collections.abc import Sequence

UNLISTED = "not in the channel table"
MARKED_BAD = "marked as bad"

_SIGNALS = ("eeg", "seeg", "ecog", "dbs", "mag", "grad", "muscle")
_DEPTH_ELECTRODES = ("seeg", "ecog", "dbs")
# MNE's and BIDS's types, where they have a plainer name.
_TYPES = {
    **dict.fromkeys(("eog", "heog", "veog", "eyegaze", "pupil"), "eye"),
    **dict.fromkeys(("ecg", "ppg"), "heart"),
    **dict.fromkeys(("accel", "angaccel", "gyro", "magn", "ornt", "pos", "vel"), "motion"),
    **dict.fromkeys(("stim", "trig"), "trigger"),
    "emg": "muscle",
    "megmag": "mag",
}
# EDF, GDF and BrainVision files give no types, so MNE calls every channel EEG.
_SURE_NAMES = {
    "eye": r"eog",
    "heart": r"e[ck]g",
    "muscle": r"emg",
    "trigger": r"^(trig|status|marker)",
    "another sensor": r"^(exg\d|resp|gsr)",
}
# Depth electrodes are named after their sites, such as ACC and LOC, so these hold for the scalp.
_SCALP_NAMES = {
    "eye": r"eye|pupil|gaze|blink|canth|^([lr]oc|[hv]eo[lrud]?|[lis]o[12lr]?)\b|^e[12][-:][am][12]",
    "heart": r"pulse|^plet|ppg|heart|s[ap]o2|^(hr|bvp)\b",
    "muscle": r"\bchin|subment|^(left |right |[lr] ?)?leg",
    "motion": r"\bacc(el|[xyz]?\d*\b)|gyr|motion"
    r"|^(imu|quat|mag ?[xyz]\b|[xyz]( ?(dir|acc|axis))?$)",
    "trigger": r"^(sti ?\d|stim|event|sync|ttl|digital|trg|mkidx)",
    "another sensor": r"^(exg \d|erg ?\d|aux|misc|eda\b|temp(erature)? ?\d*$|breath|airflow|flow"
    r"|thor|chest|abd|snor|photo|audio|mic\b|cwl? ?\d|counter|battery|packet|time(stamp)?s?$)",
}
_SURE, _SCALP = (
    {kind: re.compile(pattern, re.IGNORECASE) for kind, pattern in names.items()}
    for names in (_SURE_NAMES, _SCALP_NAMES)
)
_RECORDER_PREFIX = re.compile(r"^(EEG|POL)[ -]+", re.IGNORECASE)
_VOLTAGE = re.compile(r"(v|volts?)$", re.IGNORECASE)
_NO_UNIT = ("", "n/a", "na", "none", "unknown", "-", "?")


def sort_channels(
    names: Sequence[str],
    types: Sequence[str],
    units: Sequence[str] | None = None,
    scalp: bool = True,
) -> tuple[tuple[str, ...], dict[str, str]]:
    """Return the channels of the main signal, and for each other channel what it is.

    The main signal is EEG or, in a file without any, the next type of signal. A file with none
    of those keeps all that are no triggers. ``scalp`` is False where the names may be brain sites.
    """
    kinds = [_kind(name, kind, scalp) for name, kind in zip(names, types, strict=True)]
    main = next((signal for signal in _SIGNALS if signal in kinds), None)
    stated = [unit.strip() for unit in units or [""] * len(names)]
    if any(k == main and _VOLTAGE.search(u) for k, u in zip(kinds, stated, strict=True)):
        for index, unit in enumerate(stated):
            if kinds[index] == main and unit.lower() not in _NO_UNIT and not _VOLTAGE.search(unit):
                kinds[index] = f"measured in {unit}"
    others = {
        name: kind
        for name, kind in zip(names, kinds, strict=True)
        if (kind != main if main else kind in ("trigger", UNLISTED))
    }
    return tuple(name for name in names if name not in others), others


def has_signal(types: Sequence[str]) -> bool:
    """Tell whether any of these types is that of a main signal."""
    return any(_TYPES.get(kind, kind) in _SIGNALS for kind in types)


def _kind(name: str, stated: str, scalp: bool) -> str:
    kind = _TYPES.get(stated, stated)
    if kind != "eeg" and kind not in _DEPTH_ELECTRODES:
        return kind
    plain = _RECORDER_PREFIX.sub("", name).replace("_", " ")
    for patterns in (_SURE, _SCALP) if scalp and kind == "eeg" else (_SURE,):
        for found, pattern in patterns.items():
            if pattern.search(plain):
                return found
    return kind
