"""Single-linkage clustering with a cap on the size of a cluster (Sec. 3.1.1)."""

import numpy as np

from asktell.algorithms import Matrix
from asktell.algorithms._parts.exclusion import squared_distances


def clusters(points: Matrix, max_size: int) -> list[list[int]]:
    """Join the nearest two clusters that fit in one (Eq. 4), until no point is alone.

    A point does stay alone if every other cluster is full.
    """
    first, second = np.triu_indices(len(points), 1)
    order = squared_distances(points, points)[first, second].argsort(kind="stable")
    cluster_of = [[point] for point in range(len(points))]
    alone = len(points)
    # Clusters only grow, so a pair that is too large now is so for good: one pass is enough.
    for i, j in zip(first[order].tolist(), second[order].tolist(), strict=True):
        one, other = cluster_of[i], cluster_of[j]
        if one is other or len(one) + len(other) > max_size:
            continue
        alone -= (len(one) == 1) + (len(other) == 1)
        one += other
        for point in other:
            cluster_of[point] = one
        if not alone:
            break
    return [cluster for point, cluster in enumerate(cluster_of) if cluster[0] == point]
