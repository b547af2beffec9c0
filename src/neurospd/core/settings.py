"""The base of every typed section of the parameters."""

from collections.abc import Mapping
from numbers import Integral
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from neurospd.core.errors import InputError

Budget = Literal["quick", "paper"]
Protocol = Literal["published", "strict"]
SourceKind = Literal["simulated", "public"]
Share = Annotated[float, Field(gt=0, le=1)]

PROTOCOLS: tuple[Protocol, ...] = get_args(Protocol)


def distinct(values: tuple[object, ...]) -> tuple[object, ...]:
    """Refuse a list that names a value twice."""
    for value in values:
        if values.count(value) > 1:
            raise ValueError(f"{value!r} is listed twice")
    return values


class Settings(BaseModel):
    """An immutable group of settings that refuses unknown keys.

    Subclasses give no defaults: DVC cannot see a value that is not in the parameters file.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


S = TypeVar("S", bound=Settings)


def as_settings(kind: type[S], arguments: Mapping[str, Any]) -> S:
    """Return those of ``arguments`` that ``kind`` has, or name the first that it does not admit."""
    try:
        return kind.model_validate({name: arguments[name] for name in kind.model_fields})
    except ValidationError as error:
        first = error.errors()[0]
        name, reason = str(first["loc"][0]), first["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"{name} is {arguments[name]!r}. {reason}.") from None


def require_counts(**counts: int | None) -> None:
    """Refuse a size that is given and is not a positive whole number."""
    for name, count in counts.items():
        whole = isinstance(count, Integral) and not isinstance(count, bool)
        if count is not None and not (whole and count >= 1):
            raise InputError(f"{name} is {count!r}. Choose a whole number of at least 1.")
