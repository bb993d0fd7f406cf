"""What every section of a config shares."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Point = tuple[float, float, float]
Positive = Annotated[float, Field(gt=0)]
Extent = tuple[Positive, Positive, Positive]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)
