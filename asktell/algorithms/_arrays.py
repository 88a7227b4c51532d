"""Array types for state dataclasses: numpy arrays that a snapshot stores bit for bit.

An array is stored as one string, `"3x5:<base64>"`: its shape, then its little-endian bytes.
Loading checks it against its type, so a snapshot cannot hold a point of the wrong length.
"""

import base64
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import GetCoreSchemaHandler, ValidationInfo
from pydantic_core import core_schema


@dataclass(frozen=True)
class _Stored:
    dtype: str
    point_axes: int = 0  # 1 for a point, 2 for rows of points, 0 for any shape

    def __get_pydantic_core_schema__(
        self, source: object, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            self._decode,
            serialization=core_schema.plain_serializer_function_ser_schema(self._encode),
        )

    def _encode(self, array: NDArray[Any]) -> str:
        data = base64.b64encode(array.astype(self.dtype, copy=False).tobytes()).decode()
        return f"{'x'.join(map(str, array.shape))}:{data}"

    def _decode(self, text: object, info: ValidationInfo) -> NDArray[Any]:
        if not isinstance(text, str):
            raise ValueError("not a stored array")
        shape, _, data = text.partition(":")
        flat = np.frombuffer(base64.b64decode(data, validate=True), self.dtype)
        array = flat.reshape([int(side) for side in shape.split("x")]).copy()
        if self.point_axes:
            dims = (info.context or {})["dims"]
            if array.ndim != self.point_axes or array.shape[-1] != dims:
                raise ValueError(f"an array of shape {array.shape} in {dims} dimensions")
            if not np.isfinite(array).all():
                raise ValueError("a coordinate is not finite")
        return array


Vector = Annotated[NDArray[np.float64], _Stored("<f8", point_axes=1)]
"""One finite number for each dimension: a point, a velocity, a set of step lengths."""

Matrix = Annotated[NDArray[np.float64], _Stored("<f8", point_axes=2)]
"""Any number of vectors, one a row."""

Floats = Annotated[NDArray[np.float64], _Stored("<f8")]
"""Floats of any shape, infinities included."""

Integers = Annotated[NDArray[np.int64], _Stored("<i8")]
"""Integers of any shape."""
