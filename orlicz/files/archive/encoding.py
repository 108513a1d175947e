"""Objects as JSON values and arrays, and back."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orlicz.errors import InputError
from orlicz.files.archive.schema import KINDS, tag_of


class Encoder:
    """Lists each object once, after all that it refers to, and hands each array to `store` once."""

    def __init__(self, store: Callable[[int, NDArray[Any]], None]) -> None:
        self.objects: list[dict[str, Any]] = []
        self._store, self._arrays = store, 0
        self._seen: dict[int, tuple[Any, dict[str, int]]] = {}

    def encode(self, value: Any, lasting: bool = True) -> Any:
        """Return `value` as JSON. What is not `lasting` is let go once written, to save memory."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, list):
            return [self.encode(entry) for entry in value]
        if isinstance(value, tuple):
            return {"tuple": [self.encode(entry) for entry in value]}
        if isinstance(value, Mapping):
            return {"dict": {str(key): self.encode(entry) for key, entry in value.items()}}
        if id(value) in self._seen:
            return self._seen[id(value)][1]
        if isinstance(value, np.ndarray):
            self._store(self._arrays, value)
            reference, self._arrays = {"array": self._arrays}, self._arrays + 1
        else:
            tag = tag_of(value)
            if tag is None:
                raise InputError(f"A {type(value).__name__} cannot be saved. Use plain numbers and text.")
            lasting = tag != "sparse-matrix"
            fields = {name: self.encode(field, lasting) for name, field in KINDS[tag].fields(value).items()}
            self.objects.append({"type": tag, "fields": fields})
            reference = {"object": len(self.objects) - 1}
        if lasting:  # held on to, so that no later object can get the same id
            self._seen[id(value)] = value, reference
        return reference


def decode(objects: list[dict[str, Any]], root: Any, fetch: Callable[[int], NDArray[Any]]) -> Any:
    """Rebuild `root` from what an `Encoder` made. Anything malformed raises a built-in exception."""
    built: list[Any] = []

    def value(encoded: Any) -> Any:
        match encoded:
            case list():
                return [value(entry) for entry in encoded]
            case {"float": "inf" | "-inf" | "nan" as text}:
                return float(text)
            case {"tuple": list(entries)}:
                return tuple(map(value, entries))
            case {"dict": dict(entries)}:
                return {key: value(entry) for key, entry in entries.items()}
            case {"array": int(index)}:
                return fetch(index)
            case {"object": int(index)}:
                return built[index]
            case dict():
                raise ValueError("an entry of unknown form")
        return encoded

    for entry in objects:
        built.append(KINDS[entry["type"]].rebuild(value({"dict": entry["fields"]})))
    return value(root)


def fingerprint(value: Any) -> str:
    """Return a digest of plain values and arrays."""
    digest = hashlib.sha256()

    def store(_: int, array: NDArray[Any]) -> None:
        digest.update(f"{array.dtype}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)

    digest.update(json.dumps(Encoder(store).encode(value), sort_keys=True).encode())
    return digest.hexdigest()
