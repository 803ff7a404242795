import random
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

from ride_pipeline.network.inference import Hop, infer_network, pair_of

LINE = {station: (0.0, station / 10) for station in range(1, 10)}  # 11 km apart


def infer(trains, places):
    """`trains` has, for each sequence of calls, the number of trains and the minutes from each call to the next."""
    counts, minutes = Counter(), defaultdict(list)
    for pattern, (count, each) in trains.items():
        for step in pairwise(pattern):
            counts[pair_of(*step)] += count
            minutes[pair_of(*step)].append(each)
    hops = {pair: Hop(count, 60 * min(minutes[pair])) for pair, count in sorted(counts.items())}
    return infer_network(hops, {pattern: count for pattern, (count, _) in trains.items()}, places)


@pytest.mark.parametrize("places", [LINE, {}, {1: LINE[1], 5: LINE[5]}, LINE | {3: (0.04, 0.3)}])
@pytest.mark.parametrize("stoppers", [[(1, 2, 3, 4, 5)], [(5, 4, 3, 2, 1)], [(1, 2, 3), (5, 4, 3)]])
def test_an_express_runs_over_the_links_of_the_stopping_trains(stoppers, places):
    network = infer({(1, 5): (20, 30)} | dict.fromkeys(stoppers, (2, 10)), places)
    assert set(network.links) == {(1, 2), (2, 3), (3, 4), (4, 5)}
    assert network.routes[1, 5] == (1, 2, 3, 4, 5)
    assert all(metres > 0 for metres in network.links.values())


@pytest.mark.parametrize("places", [{1: (0, 0), 2: (0, 0.2), 3: (0.2, 0.2), 4: (0.2, 0)}, {}])
@pytest.mark.parametrize("patterns", [[(1, 2, 3, 4, 1)], [(1, 2, 3, 4), (4, 1)], [(1, 2), (2, 3), (3, 4), (4, 1)]])
def test_a_ring_keeps_all_its_links(patterns, places):
    assert len(infer(dict.fromkeys(patterns, (5, 15)), places).links) == 4


@pytest.mark.parametrize("places", [LINE, {}])
def test_stops_listed_out_of_order_once_displace_no_link(places):
    network = infer({(1, 2, 3, 4, 5): (200, 8), (1, 3, 2, 4, 5): (1, 8)}, places)
    assert set(network.links) == {(1, 2), (2, 3), (3, 4), (4, 5)}


def test_a_position_that_no_train_could_reach_is_not_believed():
    network = infer({tuple(LINE): (9, 8), (3, 5): (9, 13)}, LINE | {4: (3.0, 0.4)})
    assert network.misplaced == [4] and network.routes[3, 5] == (3, 4, 5)
    assert network.links[3, 4] == pytest.approx(11_119, rel=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_on_a_tree_any_mix_of_expresses_gives_back_the_tracks(seed):
    chance = random.Random(seed)
    parent, places = {}, {0: (0.0, 0.0)}
    for station in range(1, 25):
        parent[station] = chance.randrange(max(0, station - 3), station)
        lon, lat = places[parent[station]]
        places[station] = (lon + chance.uniform(-0.03, 0.03), lat + chance.uniform(0.05, 0.1))
    trains = {}
    for station in parent:
        stops = [station]
        while stops[-1]:
            stops.append(parent[stops[-1]])
        trains[tuple(stops)] = (chance.randint(1, 30), 8)
        if len(express := [stop for stop in stops if chance.random() < 0.5]) > 1:
            trains.setdefault(tuple(express), (chance.randint(1, 30), 20))
    network = infer(trains, places)
    assert set(network.links) == {pair_of(*step) for step in parent.items()}
    for pair, route in network.routes.items():
        assert (route[0], route[-1]) == pair and {pair_of(*step) for step in pairwise(route)} <= set(network.links)
