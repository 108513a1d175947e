"""Drawing values that live on the cells of one side of a problem, whatever its mesh and dimension."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_hex, to_rgb
from matplotlib.ticker import MaxNLocator
from scipy import sparse

from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import Array
from orlicz.report.plots import style
from orlicz.transport.discrete import DiscreteProblem

_MOST_BINS = 512  # about one per pixel
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


@dataclass(frozen=True)
class Side:
    """The cells of one marginal. A discrete problem may have points without a mesh, or neither."""

    masses: Array
    mesh: Mesh | None
    points: Array | None
    letter: str = "x"
    name: str = "μ"
    colour: str = style.BLUE

    @property
    def dim(self) -> int:
        """The number of coordinates; 1 if the cells have only their numbers."""
        return 1 if self.points is None else self.points.shape[1]

    @property
    def positions(self) -> Array:
        """The points, or else the cells' numbers, as a column."""
        return np.arange(len(self.masses), dtype=float)[:, None] if self.points is None else self.points

    def axis_name(self, axis: int = 0) -> str:
        """Return the label of one coordinate."""
        if self.points is None:
            return f"cell of {self.name}"
        return self.letter + (str(axis + 1).translate(_SUBSCRIPTS) if self.dim > 1 else "")

    def bins(self, axis: int = 0) -> tuple[Array, sparse.csr_array]:
        """Return the edges of bins along `axis`, and the share of each cell (column) in each bin (row)."""
        lower, upper = self._extents(axis)
        edges = np.unique(np.r_[lower, upper])
        if self.mesh is not None and self.mesh.edges is None:
            edges = np.linspace(edges[0], edges[-1], min(_MOST_BINS, round(len(lower) ** 0.5)) + 1)
        elif len(edges) > _MOST_BINS + 1:
            edges = np.linspace(edges[0], edges[-1], _MOST_BINS // 2 + 1)  # a thin support stays visible
        first = np.clip(np.searchsorted(edges, lower, "right") - 1, 0, len(edges) - 2)
        counts = np.maximum(np.searchsorted(edges, upper, "left") - first, 1)
        cells = np.repeat(np.arange(len(lower)), counts)
        bins = first[cells] + np.arange(len(cells)) - (np.cumsum(counts) - counts)[cells]
        overlaps = np.minimum(upper[cells], edges[bins + 1]) - np.maximum(lower[cells], edges[bins])
        widths = (upper - lower)[cells]
        shares = np.divide(overlaps, widths, out=np.ones(len(cells)), where=widths > 0)
        return edges, sparse.csr_array((shares, (bins, cells)), shape=(len(edges) - 1, len(lower)))

    def _extents(self, axis: int) -> tuple[Array, Array]:
        if self.mesh is not None and self.mesh.edges is None:
            outlines = self.mesh.outlines()[..., axis]
            return outlines.min(axis=1), outlines.max(axis=1)
        positions = self.positions[:, axis]
        if self.mesh is not None and self.mesh.edges is not None:
            edges = self.mesh.edges[axis]
        elif len(distinct := np.unique(positions)) == 1:
            edges = distinct + np.array([-0.5, 0.5]) * max(1, abs(distinct[0]))
        else:
            middles = (distinct[1:] + distinct[:-1]) / 2
            edges = np.r_[2 * distinct[0] - middles[0], middles, 2 * distinct[-1] - middles[-1]]
            if np.diff(edges).max() > 3 * np.diff(edges).min():  # scattered points: a histogram
                edges = np.linspace(edges[0], edges[-1], max(8, round(len(positions) ** 0.5)) + 1)
        index = np.clip(np.searchsorted(edges, positions, "right") - 1, 0, len(edges) - 2)
        return edges[index], edges[index + 1]


def sides(discrete: DiscreteProblem) -> tuple[Side, Side]:
    """Return the two sides of `discrete`."""
    meshes, points = discrete.meshes or (None, None), discrete.points or (None, None)
    return (
        Side(discrete.mu, meshes[0], points[0]),
        Side(discrete.nu, meshes[1], points[1], "y", "ν", style.VERMILION),
    )


def shades(colour: str, lightest: str = "#F6F6F6") -> Colormap:
    """Return a scale from near white through `colour` to a dark shade of it, for amounts of mass."""
    red, green, blue = to_rgb(colour)
    darkest = to_hex((red / 2, green / 2, blue / 2))
    return LinearSegmentedColormap.from_list("mass", [(0, lightest), (0.7, colour), (1, darkest)])


def fit_scale(artist: Any) -> None:
    """Run a colour scale from 0 to the top, short of a singular peak beside which all else would be pale."""
    values = np.ma.masked_invalid(artist.get_array()).compressed()
    top = values.max(initial=0)
    artist.set_clim(0, min(top, 3 * np.quantile(values[values > 0.01 * top], 0.9)) if top > 0 else 1)


def draw_mass(ax: Axes, side: Side, colour_bar: bool = True, cmap: Colormap | None = None) -> None:
    """Draw the density of a side: a curve on a line, and shades otherwise."""
    if side.dim == 1:
        edges, shares = side.bins()
        draw_profile(ax, edges, shares @ side.masses / np.diff(edges), side.colour)
        style.finish(ax, side.axis_name(), "density")
        return
    mesh, densities = side.mesh, side.masses
    if mesh is not None:
        # Beyond the plane, the picture shows the density integrated over the other coordinates.
        densities = side.masses / mesh.volumes * np.ptp(mesh.domain.bounds[2:], axis=1).prod()
    weights = None if mesh is None else mesh.volumes
    artist = draw_field(ax, side, densities, weights, cmap=cmap or shades(side.colour))
    fit_scale(artist)
    if colour_bar:
        add_colour_bar(ax, artist, "mass" if mesh is None else "density")


def draw_profile(ax: Axes, edges: Array, heights: Array, colour: str, upright: bool = True) -> None:
    """Draw a filled step curve that stands on the horizontal axis, or else on the vertical one."""
    steps, levels = np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)
    (ax.fill_between if upright else ax.fill_betweenx)(steps, levels, color=colour, alpha=0.25, linewidth=0)
    ax.plot(*((steps, levels) if upright else (levels, steps)), color=colour, linewidth=1.6)
    (ax.set_xlim if upright else ax.set_ylim)(edges[0], edges[-1])
    (ax.set_ylim if upright else ax.set_xlim)(0, 1.08 * heights.max())


def draw_field(ax: Axes, side: Side, values: Array, weights: Array | None, **look: Any) -> Any:
    """Colour the cells by `values`, averaged with `weights` over any coordinates beyond the second.

    Cells without weight stay blank. Returns the artist, for a colour bar.
    """
    mesh = side.mesh
    weights = np.ones(len(values)) if weights is None else weights
    if mesh is None:
        size = float(np.clip(12_000 / len(values), 2, 60))
        points = side.positions[weights > 0]
        artist: Any = ax.scatter(points[:, 0], points[:, 1], size, values[weights > 0], **look)
    elif mesh.edges is None:
        artist = PolyCollection(list(mesh.outlines()), linewidths=0, antialiaseds=False, **look)
        artist.set(array=np.ma.masked_where(weights <= 0, values), rasterized=True)
        ax.add_collection(artist, autolim=False)
    else:
        shape = (len(mesh.edges[0]) - 1, len(mesh.edges[1]) - 1, -1)
        sums, totals = (array.reshape(shape).sum(axis=2) for array in (values * weights, weights))
        means = np.divide(sums, totals, out=np.full(sums.shape, np.nan), where=totals > 0)
        artist = draw_grid(ax, mesh.edges[0], mesh.edges[1], means, **look)
    if mesh is not None:
        ax.set(xlim=tuple(mesh.domain.bounds[0]), ylim=tuple(mesh.domain.bounds[1]))
    keep_shape(ax)
    style.finish(ax, side.axis_name(0), side.axis_name(1), grid=False)
    return artist


def draw_grid(ax: Axes, across: Array, up: Array, values: Array, **look: Any) -> Any:
    """Colour a tensor grid with the given edges by `values`, whose first index runs across."""
    if all(np.ptp(np.diff(edges)) < 1e-6 * np.diff(edges).min() for edges in (across, up)):
        extent = (across[0], across[-1], up[0], up[-1])
        return ax.imshow(
            values.T, origin="lower", extent=extent, aspect="auto", interpolation="antialiased", **look
        )
    return ax.pcolormesh(across, up, values.T, rasterized=True, **look)


def keep_shape(ax: Axes) -> None:
    """Give both axes one scale, unless that would leave only a sliver."""
    ratio = np.ptp(ax.get_xlim()) / np.ptp(ax.get_ylim())
    ax.set_aspect("equal" if 1 / 8 < ratio < 8 else "auto")


def count_cells(axis: Axis, side: Side) -> None:
    """Put the ticks on whole numbers if `axis` shows the numbers of cells."""
    if side.points is None:
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def add_colour_bar(ax: Axes, artist: Any, label: str, left: float | None = 1.04) -> None:
    """Put a colour bar beside `ax`, as a child that follows its shape. With `left` None it fills `ax`."""
    clipped = np.ma.filled(artist.get_array() > artist.norm.vmax, False).any()
    place = ax if left is None else ax.inset_axes((left, 0, 0.04, 1))
    bar = ax.figure.colorbar(artist, cax=place, extend="max" if clipped else "neither")
    bar.set_label(label, fontsize=11)
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(color=style.GREY, labelsize=9)
