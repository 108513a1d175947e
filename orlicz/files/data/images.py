"""Pictures as arrays of mass."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from orlicz.errors import InputError
from orlicz.files.disk import reading
from orlicz.memory import require_memory
from orlicz.numerics.arrays import CACHE_BLOCK, blocks

if TYPE_CHECKING:
    from PIL.Image import Image

SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm")
# Pillow is held to these, because it hands some other formats to outside programs.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")
_BITS, _COMPRESSION, _PHOTOMETRIC, _PLANES, _SAMPLE_FORMAT = 258, 259, 262, 284, 339  # tags of TIFF
_WHITE_IS_ZERO, _SIGNED = 0, 2
# Integers that are signed or have 32 bits mostly hold the shades of a smaller type. These are the whites.
_WHITES = (2**7 - 1, 2**8 - 1, 2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
_LUMA = np.array([299, 587, 114])  # of ITU-R BT.601, in whole numbers so that white is exact
_BYTES_PER_PIXEL = 16  # for colour: Pillow's two copies, and the result with its copy in a smaller type


def read_image(path: Path, shade: str) -> tuple[NDArray[Any], float]:
    """Return the pixels' masses, indexed by x and then y from the bottom, and the number that stands for 1.

    The mass is the darkness or lightness times the opacity, in the smallest type that holds it exactly.
    """
    from PIL import Image, ImageOps

    with reading(path, "picture") as stream:
        try:
            image = Image.open(stream, formats=_FORMATS)
            require_memory(
                _BYTES_PER_PIXEL * image.width * image.height, f"The picture {path}", "Scale it down."
            )
            # A camera's JPEG carries previews as further frames.
            if image.format != "MPO" and (pages := getattr(image, "n_frames", 1)) > 1:
                message = (
                    f"{path} has {pages} pages or frames, and only the first is read. Save one by itself."
                )
                warnings.warn(message, stacklevel=2)
            tags = dict(getattr(image, "tag_v2", {}))
            if tags and _is_garbled(image, tags):
                raise ValueError
            ImageOps.exif_transpose(image, in_place=True)
            deep = image.mode.startswith("I") or image.mode == "F" or _tag(tags, _SAMPLE_FORMAT) == _SIGNED
            mass, unit = _of_grey(image, tags, shade, path) if deep else _of_colours(image, shade)
        except InputError:
            raise
        except (Image.DecompressionBombError, Image.DecompressionBombWarning):
            raise InputError(f"The picture {path} has too many pixels. Scale it down.") from None
        except (OSError, ValueError, SyntaxError, EOFError, TypeError):
            raise InputError(
                f"{path} is damaged, or its kind of pixels is not read. Save it as PNG or .npy."
            ) from None
    if not mass.any():
        other = "light" if shade == "dark" else "dark"
        raise InputError(
            f'The picture {path} has no {shade} pixel, and so no mass. Set shade = "{other}" if {other} '
            "pixels carry the mass."
        )
    return np.ascontiguousarray(mass[::-1].T), unit


def _is_garbled(image: Any, tags: dict[int, Any]) -> bool:
    """Tell the kinds of TIFF that Pillow opens, but decodes wrongly."""
    deep_planes = _tag(tags, _PLANES) == 2 and len(image.getbands()) > 1 and _tag(tags, _BITS) > 8
    swapped_twice = (
        image.tag_v2.prefix == b"MM"
        and image.mode in ("I", "F")
        and _tag(tags, _COMPRESSION) not in (1, None)
    )
    return bool(deep_planes or swapped_twice)


def _of_colours(image: "Image", shade: str) -> tuple[NDArray[Any], float]:
    grey, opaque = image.mode in ("1", "L", "LA"), not image.has_transparency_data
    white = 255 if grey else 255 * int(_LUMA.sum())
    unit = white if opaque else 255 * white
    mass = np.empty((image.height, image.width), np.min_scalar_type(unit))
    for rows in blocks(image.height, image.width, CACHE_BLOCK):
        pixels = np.asarray(image.crop((0, rows.start, image.width, rows.stop)).convert("RGBA"))
        lightness = pixels[..., 0].astype(mass.dtype) if grey else pixels[..., :3] @ _LUMA
        mass[rows] = (white - lightness if shade == "dark" else lightness) * (1 if opaque else pixels[..., 3])
    return mass, unit


def _of_grey(image: "Image", tags: dict[int, Any], shade: str, path: Path) -> tuple[NDArray[Any], float]:
    """Read shades that Pillow hands on as they are stored."""
    levels = np.asarray(image)
    if tags and levels.dtype.kind != "f":  # Pillow's types ignore the sign
        signed = _tag(tags, _SAMPLE_FORMAT) == _SIGNED
        levels = levels.view(
            levels.dtype.str.replace("u", "i") if signed else levels.dtype.str.replace("i", "u")
        )
    white = 1 if image.mode == "F" else _white(levels, tags, path)
    if not (levels.min() >= 0 and levels.max() <= white):
        raise InputError(
            f"The shades of {path} are not between 0 and {white}. Save its values as .npy instead."
        )
    shades = levels.astype(float if image.mode == "F" else np.min_scalar_type(white))
    if (shade == "dark") != (_tag(tags, _PHOTOMETRIC) == _WHITE_IS_ZERO):
        np.subtract(white, shades, out=shades)
    if "transparency" in image.info:
        shades[levels == image.info["transparency"]] = 0
    return shades, white


def _white(levels: NDArray[Any], tags: dict[int, Any], path: Path) -> int:
    """Return the largest shade of a picture of whole numbers."""
    bits, signed, top = _tag(tags, _BITS) or 16, _tag(tags, _SAMPLE_FORMAT) == _SIGNED, int(levels.max())
    if bits <= 16 and not signed:
        return 2**bits - 1
    if top in _WHITES:
        return top
    white = 2**16 - 1 if bits > 16 and top < 2**16 else 2 ** (bits - signed) - 1
    if levels.min() >= 0:
        warnings.warn(
            f"The type of {path} fixes no range of shades. Its values reach {top}, and are read on a "
            f"scale up to {white}. If that is wrong, save it with 8 or 16 unsigned bits, or as .npy.",
            stacklevel=2,
        )
    return white


def _tag(tags: dict[int, Any], tag: int) -> Any:
    return value[0] if isinstance(value := tags.get(tag), tuple) else value
