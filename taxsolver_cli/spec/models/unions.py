"""Fields that take one of two shapes. The shape is told from the input, so only its errors are reported."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, Discriminator, Tag

from taxsolver_cli.spec.base import Number, Range, RateRange, Share

# The angle brackets keep these labels apart from real keys in an error's location.
PLAIN, MAPPING = Tag("<plain>"), Tag("<mapping>")


def _shape(value: Any) -> str:
    return MAPPING.tag if isinstance(value, Mapping | BaseModel) else PLAIN.tag


BY_SHAPE = Discriminator(_shape)

Amount = Annotated[Annotated[Number, PLAIN] | Annotated[Range, MAPPING], BY_SHAPE]
Rate = Annotated[Annotated[Share, PLAIN] | Annotated[RateRange, MAPPING], BY_SHAPE]
