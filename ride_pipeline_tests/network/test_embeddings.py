import networkx as nx
import numpy as np
import pytest

from ride_pipeline.network.embeddings import laplacian_embeddings


@pytest.mark.parametrize("seed", range(5))
def test_embeddings_are_the_laplacians_whatever_the_order_of_the_links(seed):
    graph = nx.connected_watts_strogatz_graph(40, 4, 0.4, seed=seed)
    u, v = np.array(graph.edges).T
    vectors = np.linalg.eigh(nx.normalized_laplacian_matrix(graph, range(40)).toarray())[1][:, 1:9]
    found = laplacian_embeddings(u, v, 40)
    assert abs(found) == pytest.approx(abs(vectors / np.linalg.norm(vectors, axis=1, keepdims=True)), abs=1e-5)
    assert laplacian_embeddings(np.append(v[::-1], u), np.append(u[::-1], v), 40) == pytest.approx(found, abs=1e-5)


def test_a_tiny_network_in_parts_with_a_lone_point():
    found = laplacian_embeddings(np.array([0, 1, 3]), np.array([1, 2, 4]), 6)
    assert np.linalg.norm(found, axis=1) == pytest.approx([1, 1, 1, 1, 1, 0])
    assert not found[:, 3:].any()
