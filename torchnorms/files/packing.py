"""A strategy's memory as plain JSON and back, so that nothing is pickled."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError


def packed(value: Any) -> Any:
    """Plain JSON from which `unpacked` gives back the same types and the same bits."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
        data = base64.b64encode(value.tobytes()).decode()
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return {kind: [value.dtype.str, list(value.shape), data]}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [packed(item) for item in value]
    if type(value) is tuple:
        return {"tuple": [packed(item) for item in value]}
    if isinstance(value, Mapping):
        return {"dict": [[packed(key), packed(item)] for key, item in value.items()]}
    raise InputError(
        f"a strategy's memory cannot be saved with a {type(value).__name__} in it; allowed: "
        "NumPy arrays, numbers, text, None, and lists, tuples and dicts of these"
    )


def unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return [unpacked(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, parts),) = value.items()
    if kind == "dict":
        return {unpacked(key): unpacked(item) for key, item in parts}
    if kind == "tuple":
        return tuple(unpacked(parts))
    dtype, shape, data = parts
    array = np.frombuffer(base64.b64decode(data), dtype).reshape(shape).copy()
    return array if kind == "array" else array[()]
