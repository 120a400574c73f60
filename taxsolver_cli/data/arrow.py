"""Between Arrow's arrays and NumPy's. The usual cases share memory, and load neither of the slow `libraries`."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from taxsolver_cli.arrays import Mask


def as_type(array: Any, kind: Any) -> Any:
    return array if array.type == kind else array.cast(kind)


def as_numbers(chunk: Any, for_null: float) -> NDArray[Any]:
    """An array of integers or floats that is not chunked. The result may be read-only."""
    if chunk.null_count:
        return (chunk if np.isnan(for_null) else chunk.fill_null(for_null)).to_numpy(zero_copy_only=False)
    kind = "f" if pa.types.is_floating(chunk.type) else "i" if pa.types.is_signed_integer(chunk.type) else "u"
    values = np.frombuffer(chunk.buffers()[1] or b"", f"{kind}{chunk.type.byte_width}", chunk.offset + len(chunk))
    return values[chunk.offset :]


def as_mask(flags: Any) -> Mask:
    """Arrow truth values, with null as false."""
    masks = [np.zeros(0, bool)]
    for chunk in flags.chunks if isinstance(flags, pa.ChunkedArray) else [flags]:
        known = chunk.fill_null(False) if chunk.null_count else chunk
        bits = np.frombuffer(known.buffers()[1] or b"", np.uint8)[known.offset // 8 :]
        start = known.offset % 8
        masks.append(np.unpackbits(bits, count=start + len(known), bitorder="little")[start:].view(bool))
    return np.concatenate(masks)


def nulls_in(array: Any) -> Mask | None:
    return as_mask(array.is_null()) if array.null_count else None


def to_arrow(values: Any) -> Any:
    """Numbers, truth values or a pandas array of text. NaN becomes null, as it does when pandas writes a table."""
    if not isinstance(values, np.ndarray):
        return pa.array(values)
    is_known = ~np.isnan(values) if values.dtype.kind == "f" else np.True_
    content = _bits(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    buffers = [None if is_known.all() else _bits(is_known), content]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _bits(mask: Any) -> Any:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))
