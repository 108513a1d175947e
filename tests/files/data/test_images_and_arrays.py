import io
import struct

import numpy as np
import pytest
from PIL import Image
from scipy import sparse
from scipy.io import savemat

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
@pytest.mark.filterwarnings("ignore:.*is read as a grid")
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


def tiff(path, levels, white_is_zero=False):
    """Write the plainest TIFF. Pillow writes few of these types."""
    height, width = levels.shape
    tags = {256: width, 257: height, 258: 8 * levels.itemsize, 259: 1, 262: 1 - white_is_zero, 273: 8, 277: 1}
    tags |= {278: height, 279: levels.nbytes, 339: 1 + "uif".index(levels.dtype.kind)}
    entries = b"".join(struct.pack("<HHIHxx", tag, 3, 1, value) for tag, value in tags.items())
    path.write_bytes(
        b"II*\0"
        + struct.pack("<I", 8 + levels.nbytes)
        + levels.tobytes()
        + struct.pack("<H", len(tags))
        + entries
        + bytes(4)
    )
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("dtype", "white", "inverted"),
    [
        *((dtype, white, True) for dtype, white in (("u1", 255), ("<u2", 65535), ("<f4", 1))),
        *((dtype, white, False) for dtype, white in (("i1", 127), ("<i2", 32767), ("<i2", 255), ("<f4", 1))),
        *((dtype, white, False) for dtype, white in (("<i4", 255), ("<i4", 65535), ("<u4", 2**32 - 1))),
    ],
)
def test_every_tiff_reads_as_the_eight_bit_picture(tmp_path, dtype, white, inverted):
    levels = ((255 - GREY if inverted else GREY) / 255 * white).astype(dtype)
    assert corners(orlicz.load_density(tiff(tmp_path / "a.tif", levels, inverted))) == pytest.approx(
        [1, 0, 0, 0.6], abs=1.0 / max(white, 100)
    )


def test_doubtful_tiffs_are_announced(tmp_path):
    with pytest.warns(UserWarning, match="fixes no range"):
        orlicz.load_density(tiff(tmp_path / "a.tif", GREY.astype("<i2") * 4))
    with pytest.raises(orlicz.InputError, match="not between 0 and"):
        orlicz.load_density(tiff(tmp_path / "a.tif", GREY.astype("<i2") - 9))
    Image.fromarray(GREY).save(tmp_path / "b.tif", save_all=True, append_images=[Image.fromarray(GREY)] * 2)
    with pytest.warns(UserWarning, match="3 pages"):
        orlicz.load_density(tmp_path / "b.tif")


def test_a_picture_stays_a_byte_for_each_pixel_also_when_saved(tmp_path):
    Image.fromarray(GREY).save(tmp_path / "a.png")
    mu = orlicz.load_density(tmp_path / "a.png", normalize=True)
    orlicz.save(orlicz.Problem(mu, mu, gamma=1), tmp_path / "a.orlicz")
    for each in (mu, orlicz.load(tmp_path / "a.orlicz").mu):
        assert (each.field.function.values.nbytes, "a.png" in repr(each)) == (GREY.size, True)
        assert each.cell_masses(mu.domain.mesh(2)) == pytest.approx([0, 1 / 1.6, 0.6 / 1.6, 0])
        assert orlicz.modular(each, "t^2") == pytest.approx(9 * 1.36 / 1.6**2)


@pytest.mark.parametrize("values", [[[0.25, 1], [0.5, 4], [0.75, 7]], [[1], [4], [7]]])
def test_a_list_in_a_numpy_matrix(tmp_path, values):
    np.save(tmp_path / "a.npy", values)
    assert orlicz.load_density(tmp_path / "a.npy", orlicz.Interval(0, 1))([0.2, 0.5, 0.8]).tolist() == [
        1,
        4,
        7,
    ]
    with pytest.warns(UserWarning, match="positions and values|values on an interval"):
        assert orlicz.load_density(tmp_path / "a.npy").domain.dim == 2


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_matlab_files(tmp_path, options):
    path, grid = tmp_path / "a.mat", np.array([[3.0, 1], [2, 4]])
    content = {
        "x": [3.0, 1.0],
        "rho": [[4.0], [2.0]],
        "grid": grid,
        "thin": sparse.csc_array(grid),
        "title": "rain",
    }
    savemat(path, content, **options)
    assert orlicz.load_density(path, key="rho")(0.25) == 4
    assert orlicz.load_density(path, columns=["x", "rho"])([1, 3]).tolist() == [2, 4]
    assert [
        corners(orlicz.load_density(path, orlicz.Box([(0, 1)] * 2), key=key)) for key in ("grid", "thin")
    ] == [[1, 4, 3, 2]] * 2
    with pytest.raises(orlicz.InputError, match="'x', 'rho', 'grid', 'thin'\\."):
        orlicz.load_density(path)


def test_matlab_structs_and_formats_that_are_not_read(tmp_path):
    savemat(path := tmp_path / "a.mat", {"data": {"name": "rain", "rho": [1.0, 3.0]}})
    assert orlicz.load_density(path).mass == orlicz.load_density(path, key="data.rho").mass == 2
    for content in (
        b"",
        b"# Created by Octave\n" * 9,
        b"MATLAB 7.3".ljust(124) + b"\0\2IM",
        path.read_bytes()[:150],
    ):
        path.write_bytes(content)
        with pytest.raises(orlicz.InputError, match="save -v7"):
            orlicz.load_density(path)
