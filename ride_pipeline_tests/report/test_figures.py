"""The figures on the data, against plain calculations from the tables."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from ride_pipeline import open_data
from ride_pipeline.benchmark.scores import score
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import Forecast
from ride_pipeline.report.sections.dataset import dataset_section
from ride_pipeline.report.sections.punctuality import punctuality_section
from ride_pipeline.report.sections.targets import target_blocks
from ride_pipeline.report.sections.time_lost import time_lost_section
from ride_pipeline_tests.report.pages import blocks_of


@pytest.fixture(scope="module")
def table(built):
    return lambda name: open_data(built.root).table(f"silver.{name}")


def test_punctuality_is_that_of_the_trips_and_their_stops(built, table):
    found = blocks_of(built, lambda silver: punctuality_section(silver, None, date(2025, 4, 1)))
    trips, visits = table("trips"), table("stop_visits")

    def on_time(rows, by):
        return 100 * rows.dropna(subset="on_time").groupby(by).on_time.mean().astype(float)

    assert found["Day by day"].figure.data[0].y == pytest.approx(list(100 - on_time(trips, "service_date")))
    assert found["On time, by month"].figure.data[0].y == pytest.approx(
        list(on_time(trips, trips.service_date.dt.month))
    )

    def late(title):
        return found[title].table.set_index(found[title].table.columns[0])["Late (%)"]

    def expected(rows, by):
        return (100 - on_time(rows, by)).round(1)

    assert dict(late("Delay by kind of train")) == dict(expected(trips, "category"))
    assert dict(late("Delay by weather")) == dict(expected(table("trip_weather"), "weather").rename(str.capitalize))
    passengers = table("stations").query("is_passenger_station").op_name
    stations = expected(visits[visits.op_name.isin(passengers)], "op_name")
    least, most = late("The least punctual stations"), late("The most punctual stations")
    assert list(least) == list(stations[least.index]) == list(stations.nlargest(10))
    assert list(most) == list(stations[most.index]) == list(stations.nsmallest(10))
    assert late(next(title for title in found if "relation" in title)).iloc[0] == expected(trips, "relation").max()


def test_time_lost_names_the_stations_and_links_that_lose_most(built, table):
    found, visits = blocks_of(built, time_lost_section), table("stop_visits")
    standing = visits.groupby("op_name").standing_gain_sec.sum() / 60 / visits.service_date.nunique()
    first = found["Time lost standing"].table.iloc[0]
    assert (first["Station"], first["Minutes a day"]) == (standing.idxmax(), round(standing.max(), 1))
    link = table("link_traffic").nlargest(1, "delay_gained_sec").iloc[0]
    assert set(found["Time lost running"].table.Link.iloc[0].split(" \N{EN DASH} ")) == {link.u_name, link.v_name}


def test_the_dataset_is_described_whole(built, table):
    found = blocks_of(built, dataset_section)
    events, journeys, weather = table("events"), table("journeys"), table("weather")
    sizes = {
        len(events): ["Delay of an event", "Kinds of event"],
        len(journeys): ["Operators", "Events in a journey", "Length of a journey"],
        len(table("line_sections")): ["Length of a section", "Points on a section"],
        len(weather): ["Temperature", "Rain", "Snowfall", "Relative humidity", "Wind speed", "Kinds of weather"],
    }
    for size, titles in sizes.items():
        assert {title: sum(found[title].figure.data[0].customdata) for title in titles} == dict.fromkeys(titles, size)
    monthly = events.groupby(events.service_date.dt.month).delay_sec.mean() / 60
    assert found["Mean delay by month"].figure.data[0].y == pytest.approx(list(monthly))
    assert found["Delay by year"].figure.data[0].median[0] == pytest.approx(events.delay_sec.median() / 60, abs=0.01)
    metres = table("node_links").set_index("link_id").distance_m
    km = pd.Series([metres[np.concatenate(paths)].sum() / 1000 for paths in journeys.deduced_paths])
    assert f"The median is {round(km.quantile(0.5, 'lower'), 1):g} km" in found["Length of a journey"].caption


def test_the_targets_fall_in_the_bins_that_they_are_scored_in(built):
    found, test = blocks_of(built, lambda silver: target_blocks(silver, "small")), BuiltTier(built, "small").test
    scores = score(test, Forecast(np.zeros((test.rows, 15))))
    for title, bins in (("horizon", scores.by_horizon), ("change in delay", scores.by_delay_change)):
        assert list(found[f"Targets by {title}"].figure.data[0].customdata) == [e.targets for e in bins.values()]
    targets = test.targets()
    soon = 100 * (targets.valid & (targets.horizon < 300)).sum(axis=0) / targets.valid.sum(axis=0)
    assert found["Horizon, by how many events ahead"].figure.data[0].z[:, 0] == pytest.approx(soon)
    change = (targets.delay - test.state.last_known_delay[:, None])[targets.valid & (targets.horizon < 300)] / 60
    assert found["Change in delay, by horizon"].figure.data[0].q3[0] == np.quantile(change, 0.75, method="inverted_cdf")
