"""NumPy's and MATLAB's files of arrays, read without pickle."""

import math
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from orlicz.arguments import float_array, nearest
from orlicz.errors import InputError
from orlicz.files.disk import reading
from orlicz.memory import require_memory
from orlicz.numerics.arrays import Array

NUMPY, MATLAB = (".npy", ".npz"), (".mat",)
SUFFIXES = (*NUMPY, *MATLAB)
# What zipfile and NumPy raise on bytes that are not what they should be.
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    TokenError,
    SyntaxError,
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
)


def read_array(path: Path, key: str | None) -> Array:
    """Return the array named `key`, or the only one."""
    return _read_arrays(path, [key])[0]


def read_vectors(path: Path, keys: list[str]) -> Array:
    """Return the named arrays, flattened, as the columns of a matrix."""
    arrays = [array.squeeze() for array in _read_arrays(path, keys)]
    if len(shapes := dict.fromkeys(array.shape for array in arrays)) > 1:
        raise InputError(
            f"The arrays of {path} that columns names have the shapes {list(shapes)}. Choose like ones."
        )
    return np.column_stack([array.ravel() for array in arrays])


def _read_arrays(path: Path, keys: Sequence[str | None]) -> list[Array]:
    with _arrays(path) as (names, read):
        if names == [""] and keys[0] is not None:
            raise InputError(f"{path} holds a single array without a name. Leave out key.")
        return [
            float_array(read(chosen(names, key, path, "array")), f"The content of {path}") for key in keys
        ]


@contextmanager
def _arrays(path: Path) -> Iterator[tuple[list[str], Callable[[str], Any]]]:
    """Yield the names of the arrays in a file, and the function that reads one."""
    with reading(path, "data file") as stream:
        if path.suffix.lower() in MATLAB:
            variables = _matlab_variables(stream, path)
            yield list(variables), variables.__getitem__
            return
        try:
            packed = stream.read(2) == b"PK"
            stream.seek(0)
            if not packed:
                yield [""], lambda _: read_npy(stream, str(path))
                return
            with zipfile.ZipFile(stream) as archive:
                names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
                yield names, lambda name: read_npy(archive.open(f"{name}.npy"), str(path))
        except InputError:
            raise
        except DAMAGE:
            raise InputError(
                f"{path} is damaged, or is no NumPy file. Write it again with numpy.save or numpy.savez."
            ) from None


def _matlab_variables(stream: IO[bytes], path: Path) -> dict[str, Any]:
    """Return the arrays of numbers. The fields of a struct are named as in MATLAB, such as ``data.rho``."""
    from scipy import io, sparse

    def numeric(name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if sparse.issparse(value):
            require_memory(8.0 * math.prod(value.shape), f"The array in {path}", "Use a smaller one.")
            yield name, value.toarray()
        elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                yield from numeric(f"{name}.{field}", value.flat[0][field])
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.size:
            yield name, value

    try:
        content = io.loadmat(stream)
    except (*DAMAGE, io.matlab.MatReadError, TypeError, LookupError, ArithmeticError):
        raise InputError(
            f"{path} is damaged, or is not in one of MATLAB's formats 4 to 7. Version 7.3 and Octave's text "
            "format are not read: write it again with save -v7."
        ) from None
    return dict(
        pair for name in content if not name.startswith("__") for pair in numeric(name, content[name])
    )


def read_npy(stream: IO[bytes], name: str) -> NDArray[Any]:
    """Read an array of real numbers, after checking that its header asks for no pickle and fits in memory."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.kind not in "biuf":
        held = "pickled Python objects, which could run code" if dtype.hasobject else f"{dtype} values"
        raise InputError(f"{name} holds {held}. Save a plain array of real numbers instead.")
    require_memory(math.prod(shape) * 8.0, f"The array in {name}", "Use a smaller one.")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def chosen(names: list[str], key: str | None, path: Path, what: str) -> str:
    """Return `key`, or else the only one of the `names` of arrays, sheets or fields."""
    if not names:
        raise InputError(f"{path} holds no {what}s of numbers.")
    if key is None and len(names) > 1:
        raise InputError(
            f"{path} holds several {what}s. Set key to one of {', '.join(map(repr, names[:20]))}."
        )
    if key is not None and key not in names:
        raise InputError(f"{path} holds no {what} {key!r}. {nearest(key, names)}")
    return names[0] if key is None else key
