"""NumPy's .npy and .npz files, read without pickle."""

import math
import zipfile
import zlib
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

SUFFIXES = (".npy", ".npz")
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
    """Return the array of a .npy file, or the array named `key` (or the only one) of a .npz file."""
    with reading(path, "data file") as stream:
        try:
            packed = stream.read(2) == b"PK"
            stream.seek(0)
            if not packed:
                if key is not None:
                    raise InputError(f"{path} holds a single array without a name. Leave out key.")
                return float_array(read_npy(stream, str(path)), f"The content of {path}")
            with zipfile.ZipFile(stream) as archive:
                names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
                with archive.open(_chosen(names, key, path) + ".npy") as member:
                    return float_array(read_npy(member, str(path)), f"The content of {path}")
        except InputError:
            raise
        except DAMAGE:
            raise InputError(
                f"{path} is damaged, or is no NumPy file. Write it again with numpy.save or numpy.savez."
            ) from None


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


def _chosen(names: list[str], key: str | None, path: Path) -> str:
    if not names:
        raise InputError(f"{path} holds no arrays.")
    if key is None and len(names) > 1:
        raise InputError(f"{path} holds several arrays. Set key to one of {', '.join(map(repr, names))}.")
    if key is not None and key not in names:
        raise InputError(f"{path} holds no array {key!r}. {nearest(key, names)}")
    return names[0] if key is None else key
