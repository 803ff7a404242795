"""Laplacian eigenmaps of the link graph."""

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

DIMENSIONS = 8


def laplacian_embeddings(u: NDArray[np.intp], v: NDArray[np.intp], points: int) -> NDArray[np.float32]:
    """Embed the points of the links `u`-`v` as unit vectors, shape (points, 8). A point with no link gets zeros."""
    from scipy import linalg, sparse  # slow to import, and all that reads gold imports this module
    from scipy.sparse import csgraph

    embeddings = np.zeros((points, DIMENSIONS), np.float32)
    linked, ends = np.unique([u[u != v], v[u != v]], return_inverse=True)
    if not len(linked):
        return embeddings
    start, end = ends.reshape(2, -1)
    links = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(len(linked),) * 2)
    adjacency = ((links + links.T) > 0).astype(float)
    # Each connected part has one zero eigenvalue.
    parts = csgraph.connected_components(adjacency, return_labels=False)
    laplacian = csgraph.laplacian(adjacency, normed=True).toarray()
    with threadpool_limits(1):  # on a busy machine, threads that wait for each other take many times as long
        _, vectors = linalg.eigh(laplacian, subset_by_index=(parts, min(parts + DIMENSIONS, len(linked)) - 1))
    # An eigenvector's sign is arbitrary: its first entry that is clearly not zero is made positive.
    leading = (np.abs(vectors) > 1e-6).argmax(axis=0)
    vectors *= np.sign(vectors[leading, np.arange(vectors.shape[1])])
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    embeddings[linked, : vectors.shape[1]] = vectors / np.maximum(lengths, 1e-8)
    return embeddings
