"""Pictures as arrays of mass."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from orlicz.errors import InputError
from orlicz.files.disk import reading
from orlicz.memory import require_memory
from orlicz.numerics.arrays import Array

if TYPE_CHECKING:
    from PIL.Image import Image

SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm")
# Pillow is held to these, because it hands some other formats to outside programs.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")


def read_image(path: Path, shade: str) -> Array:
    """Return each pixel's darkness or lightness times its opacity, indexed by x, then y from the bottom."""
    from PIL import Image, ImageOps

    with reading(path, "picture") as stream:
        try:
            image = Image.open(stream, formats=_FORMATS)
            require_memory(40.0 * image.width * image.height, f"The picture {path}", "Scale it down.")
            lightness, opacity = _lightness_and_opacity(ImageOps.exif_transpose(image), path)
        except InputError:
            raise
        except (Image.DecompressionBombError, Image.DecompressionBombWarning):
            raise InputError(f"The picture {path} has too many pixels. Scale it down.") from None
        except (OSError, ValueError, SyntaxError, EOFError):
            raise InputError(f"{path} is damaged, or is no picture. Save it again as PNG or JPEG.") from None
    mass = (1 - lightness if shade == "dark" else lightness) * opacity
    if not mass.any():
        other = "light" if shade == "dark" else "dark"
        raise InputError(
            f'The picture {path} has no {shade} pixel, and so no mass. Set shade = "{other}" if {other} '
            "pixels carry the mass."
        )
    return mass[::-1].T


def _lightness_and_opacity(image: "Image", path: Path) -> tuple[Array, Array]:
    if image.mode.startswith("I") or image.mode == "F":
        levels = np.asarray(image, dtype=np.float64)
        white = 1 if image.mode == "F" else 65535
        if not (levels.min() >= 0 and levels.max() <= white):
            raise InputError(
                f"The shades of {path} are not between 0 and {white}. Save its values as .npy instead."
            )
        return levels / white, (levels != image.info.get("transparency", -1)).astype(np.float64)
    pixels = np.asarray(image.convert("RGBA"))
    # The luma weights of ITU-R BT.601, in whole numbers so that white is exactly 1.
    return pixels[..., :3] @ np.array([299, 587, 114]) / 255_000, pixels[..., 3] / 255
