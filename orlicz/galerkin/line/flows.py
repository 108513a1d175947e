"""Small changes of the mass on rectangles that give each cell a wanted total."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from orlicz.numerics.arrays import Array, Indices


def carried(
    links: Indices, capacities: Array, labels: Indices, needs: Array, doubts: Array, spare: Array
) -> tuple[Array, Indices]:
    """Bound the change on each link between a row and a column, as a share of its capacity.

    The cells have `needs` that are known up to `doubts`. In each connected part of the graph, as numbered by
    `labels`, the row of the largest link is the root. Its own need is met by the balance of the part, or
    else by taking the part's `spare` off that link. The cells of these links are returned too.
    """
    count, order = len(needs), np.argsort(-capacities)
    largest = order[np.unique(labels[links[0, order]], return_index=True)[1]]
    roots, totals = links[0, largest], np.bincount(links.ravel(), np.tile(capacities, 2), count)
    free = np.setdiff1d(np.flatnonzero(totals), roots)
    graph = sparse.csr_array((capacities, tuple(links)), shape=(count, count))
    scale = sparse.diags_array(totals[free] ** -0.5)
    laplacian = scale @ (graph + graph.T + sparse.diags_array(totals))[free][:, free] @ scale
    levels = np.zeros(count)
    levels[free] = scale @ np.atleast_1d(spsolve(laplacian.tocsc(), scale @ needs[free]))
    shares = np.nan_to_num(levels[links].sum(axis=0))
    unmet = np.abs(needs - np.bincount(links.ravel(), np.tile(shares * capacities, 2), count)) + doubts
    # A link of the widest spanning tree carries at most what is unmet beyond it. A cell of its own, with
    # the number `count`, holds the roots together.
    ranks = np.r_[np.argsort(order) + 1.0, np.ones(len(roots))]
    joined = np.hstack([links, [roots, np.full(len(roots), count)]])
    tree = csgraph.minimum_spanning_tree(
        sparse.csr_array((ranks, tuple(joined.astype(np.int32))), (count + 1,) * 2)
    )
    cells, parents = csgraph.breadth_first_order(tree, count, directed=False)
    beyond = np.r_[unmet, 0]
    for cell in cells[:0:-1]:
        beyond[parents[cell]] += beyond[cell]
    more = (beyond[links] * (parents[links] == links[::-1])).sum(axis=0)
    more[largest] += spare[labels[roots]]
    return np.abs(shares) + more / capacities, links[:, largest]
