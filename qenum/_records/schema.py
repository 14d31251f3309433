"""The parts that the schemas of stored files share. Importing this loads pydantic."""

from typing import Annotated, Any, Literal

import pydantic
from pydantic import Field, StrictBool, StrictInt, StrictStr

from qenum._errors import Damaged

Count = Annotated[StrictInt, Field(ge=0)]
Index = Annotated[StrictInt, Field(ge=0, lt=2**40)]
Positive = Annotated[StrictInt, Field(gt=0)]
Number = StrictInt | Annotated[float, Field(strict=True, allow_inf_nan=False)]
Size = Annotated[float, Field(strict=True, ge=0, allow_inf_nan=False)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Epsilon = Annotated[float, Field(strict=True, gt=0, lt=1)]


class Schema(pydantic.BaseModel):
    @classmethod
    def check(cls, stored: Any) -> None:
        try:
            cls.model_validate(stored)
        except pydantic.ValidationError as error:
            first = error.errors(include_input=False)[0]
            where = ".".join(map(str, first["loc"]))
            what = first["msg"].removeprefix("Value error, ")
            raise Damaged(f"{where}: {what}" if where else what) from None


class Backend(Schema):
    name: StrictStr
    options: dict[str, Any]
    settings: dict[str, Any]
    fair: StrictBool
    notes: list[StrictStr]


def require(condition: object, otherwise: str) -> None:
    """For use in a validator."""
    if not condition:
        raise ValueError(otherwise)


def _check_label(stored: Any) -> Any:
    if isinstance(stored, dict):
        require(list(stored) == ["set"] and isinstance(stored["set"], list), "this is no label")
        _check_label(stored["set"])
    elif isinstance(stored, list):
        for part in stored:
            _check_label(part)
    return stored


Label = Annotated[Any, pydantic.AfterValidator(_check_label)]


class Listing(Schema):
    count: Count
    packed: StrictStr


class Diagram(Schema):
    columns: list[Index]
    allowed: list[Literal[0, 1]]
    starts: list[Index]
    children: list[Index]
    others: Listing | None = None
    leading: Listing | None = None


class Recombination(Schema):
    rule: Literal["solutions", "differences", "groups"]
    differences: Count
    draws: Count
    rarest: Count
    needed: Count
    groups: Count
