import io

import numpy as np
import pytest
from PIL import Image

import orlicz

# Black at the top left, mid-grey at the bottom right, white elsewhere.
GREY = np.kron(np.array([[0, 255, 255], [255, 255, 102]]), np.ones((16, 16))).astype(np.uint8)


def corners(mu):
    (_, width), (_, height) = mu.domain.bounds
    return [mu(x * width, y * height) for y in (0.9, 0.1) for x in (0.1, 0.9)]


def ink_on_nothing():
    pixels = np.zeros((*GREY.shape, 4), np.uint8)
    pixels[..., 3] = 255 - GREY
    return Image.fromarray(pixels)


@pytest.mark.parametrize(
    ("name", "image"),
    [
        ("grey.png", Image.fromarray(GREY)),
        ("rgb.PNG", Image.fromarray(GREY).convert("RGB")),
        ("palette.png", Image.fromarray(GREY).convert("RGB").quantize(4)),
        ("deep.png", Image.fromarray(GREY.astype(np.uint16) * 257)),
        ("alpha.png", ink_on_nothing()),
        ("grey_alpha.png", ink_on_nothing().convert("LA")),
        ("deep.tif", Image.fromarray(GREY.astype(np.uint16) * 257)),
        ("photo.jpg", Image.fromarray(GREY).convert("RGB")),
        ("print.jpeg", Image.fromarray(GREY).convert("CMYK")),
    ],
)
def test_pictures_stand_upright_with_dark_as_mass(tmp_path, name, image):
    image.save(tmp_path / name)
    mu = orlicz.load_density(tmp_path / name)
    assert mu.domain.bounds.tolist() == [[0, 1], [0, 2 / 3]]
    assert corners(mu) == pytest.approx([1, 0, 0, 0.6], abs=0.01 if ".jp" in name else 1e-15)


def test_sixteen_bits_are_kept(tmp_path):
    Image.fromarray(np.array([[1, 2]], np.uint16)).save(tmp_path / "faint.png")
    mu = orlicz.load_density(tmp_path / "faint.png", shade="light")
    assert corners(mu)[:2] == [1 / 65535, 2 / 65535]


def test_a_transparent_palette_entry_has_no_mass(tmp_path):
    Image.fromarray(GREY).convert("P").save(tmp_path / "holes.png", transparency=0)
    assert corners(orlicz.load_density(tmp_path / "holes.png")) == pytest.approx([0, 0, 0, 0.6])


def test_a_camera_s_rotation_is_applied(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(GREY)).save(tmp_path / "phone.jpg", exif=exif)
    assert corners(orlicz.load_density(tmp_path / "phone.jpg")) == pytest.approx([1, 0, 0, 0.6], abs=0.01)


def test_unusable_pictures(tmp_path):
    Image.new("L", (4, 4), 255).save(tmp_path / "white.png")
    with pytest.raises(orlicz.InputError, match='shade = "light"'):
        orlicz.load_density(tmp_path / "white.png")
    Image.fromarray(GREY).save(tmp_path / "cut.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "cut.png").read_bytes()[:60])
    (tmp_path / "script.png").write_text("%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 4 4\n")
    for name in ("cut.png", "script.png"):
        with pytest.raises(orlicz.InputError, match="damaged"):
            orlicz.load_density(tmp_path / name)


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "u1", "i8"])
def test_numpy_files(tmp_path, dtype):
    values = np.asfortranarray([[1, 2], [3, 4]], dtype)
    np.save(tmp_path / "one.npy", values)
    np.savez_compressed(tmp_path / "two.npz", rain=values, snow=2 * values)
    assert corners(orlicz.load_density(tmp_path / "one.npy")) == [2, 4, 1, 3]
    assert corners(orlicz.load_density(tmp_path / "two.npz", key="snow")) == [4, 8, 2, 6]
    with pytest.raises(orlicz.InputError, match="'rain', 'snow'"):
        orlicz.load_density(tmp_path / "two.npz")


def test_samples_in_a_numpy_file(tmp_path):
    np.save(tmp_path / "points.npy", [[0.1, 0.1], [0.2, 0.3], [0.4, 0.9], [0.9, 0.9]])
    mu = orlicz.load_density(tmp_path / "points.npy", orlicz.Box([(0, 1), (0, 1)]), samples=True, bins=2)
    assert corners(mu) == [1, 1, 2, 0]


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize(("write", "name"), [(np.save, "trap.npy"), (np.savez, "trap.npz")])
def test_pickles_are_never_opened(tmp_path, write, name):
    write(tmp_path / name, np.array([Trap(tmp_path / "sprung")]))
    with pytest.raises(orlicz.InputError, match="pickled"):
        orlicz.load_density(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_unusable_numpy_files(tmp_path):
    path, header = tmp_path / "data.npy", io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**13,)})
    np.save(path, np.ones(50))
    for content, message in [
        (path.read_bytes()[:-8], "damaged"),
        (b"", "damaged"),
        (header.getvalue(), "GiB"),
    ]:
        path.write_bytes(content)
        with pytest.raises(orlicz.InputError, match=message):
            orlicz.load_density(path)
    for values, message in [([1j], "complex"), ([1, np.nan], r"values\[1\]"), (3.0, "no array")]:
        np.save(path, values)
        with pytest.raises(orlicz.InputError, match=message):
            orlicz.load_density(path)
