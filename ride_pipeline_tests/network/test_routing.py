import random

import duckdb
import networkx as nx
import pytest

from ride_pipeline.network.routing import Link, Router


def router(*links):
    return Router(Link(number, *link, *[True] * (5 - len(link))) for number, link in enumerate(links, 1))


def test_the_papers_example_takes_the_longer_path_along_its_lines():
    example = router((100, 212, "L1", 900), (212, 400, "L2", 900), (100, 320, "L3", 700), (320, 400, "L1", 700))
    assert example.path(100, 400, "L1", "L2") == [1, 2]
    assert example.path(100, 400, None, None) == [3, 4]
    assert example.path(400, 100, "L2", "L1") == [2, 1]


def test_a_path_that_was_found_before_is_not_taken_on_another_network():
    with duckdb.connect() as db:
        db.execute("""
            create schema silver;
            create table silver.line_sections as select 'a' as line_section_id, '36' as line_id;
            create table silver.node_links as
            from (values (1, 7, 8, 'a', 100.0::double, true), (2, 7, 8, 'a', 200.0, true))
                as links(link_id, u_node_id, v_node_id, line_section_id, distance_m, is_current)
        """)
        assert Router.of(db).path(7, 8, None, None) == [1]
        db.execute("update silver.node_links set is_current = false where link_id = 1")
        assert Router.of(db).path(7, 8, None, None) == [2]


def test_of_equal_parallel_links_the_lowest_id_wins():
    assert router((1, 2, "A", 101), (2, 1, "B", 100), (1, 2, "C", 100)).path(1, 2, None, None) == [2]


def test_a_link_without_a_line_does_not_match_a_missing_line():
    assert router((1, 2, None, 101), (1, 2, "A", 100)).path(1, 2, None, None) == [2]


def test_closed_links_serve_only_where_current_ones_do_not():
    changed = router((1, 2, "A", 10, False), (1, 2, "A", 99), (2, 3, "A", 10, False))
    assert changed.path(1, 2, "A", "A") == [2]
    assert changed.path(2, 3, "A", "A") == [3]


def test_a_stop_is_empty_and_an_unknown_path_is_none():
    islands = router((1, 2, "A", 10), (3, 4, "A", 10))
    assert [islands.path(1, target, "A", "A") for target in (1, 3, 9)] == [[], None, None]


@pytest.mark.parametrize("seed", range(20))
def test_no_other_path_is_cheaper(seed):
    rng = random.Random(seed)
    lines = ["A", "B", "C", None]
    pairs = [(i, i + 1) for i in range(5)] + [rng.sample(range(6), 2) for _ in range(6)]
    links = [(u, v, rng.choice(lines), rng.uniform(1, 2)) for u, v in pairs]
    dep, arr = rng.choice(lines), rng.choice(lines)

    def cost(link_id):
        u, v, line, length = links[link_id - 1]
        if line is None or line not in (dep, arr):
            return length
        if 0 in (u, v) or 5 in (u, v):
            return length * (0.55 if line == (dep if 0 in (u, v) else arr) else 0.75)
        return length * 0.65

    graph = nx.MultiGraph([(u, v, number, {}) for number, (u, v) in enumerate(pairs, 1)])
    paths = [[key for *_, key in path] for path in nx.all_simple_edge_paths(graph, 0, 5)]
    assert router(*links).path(0, 5, dep, arr) == min(paths, key=lambda path: sum(map(cost, path)))
