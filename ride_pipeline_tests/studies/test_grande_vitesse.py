import re
from datetime import date

import numpy as np
import pytest

from ride_pipeline.benchmark.runs import list_runs
from ride_pipeline.benchmark.training import train
from ride_pipeline.errors import RideError
from ride_pipeline.gold.journeys import ARRIVAL, BENCHMARK
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models.base import Forecast, ModelSettings
from ride_pipeline.models.ride.translation import Translation
from ride_pipeline.studies.grande_vitesse.figures import delay_density
from ride_pipeline.studies.grande_vitesse.metrics import regular_snapshots, tally
from ride_pipeline.studies.grande_vitesse.study import Settings, run
from ride_pipeline_tests.models.small_settings import SMALL_SETTINGS

DAY = date(2025, 4, 1)


@pytest.fixture(scope="module")
def tier(built):
    return BuiltTier(built, "small")


@pytest.fixture(scope="module")
def snapshots(tier):
    return regular_snapshots(tier, DAY, BENCHMARK)


def announced_by_hand(snapshots, deadline_of):
    """Whether translation is accurate for each arrival, worked out one arrival at a time."""
    journeys, accurate = snapshots.journeys, []
    for event in np.flatnonzero(journeys.event_type == ARRIVAL):
        journey = journeys.journey_of_event[event]
        deadline = deadline_of(event, range(journeys.first[journey], journeys.first[journey + 1]))
        if deadline is None or deadline < snapshots.times[0]:
            continue
        now = snapshots.times[snapshots.times <= deadline].max()
        if now < journeys.observed[event]:
            known = snapshots.state.last_known_delay[(snapshots.now() == now) & (snapshots.state.journey == journey)]
            accurate.append(abs(known.sum() - (journeys.observed[event] - journeys.planned[event])) <= 300)
    return accurate


def test_incident_and_service_metrics_follow_their_definitions(tier, snapshots):
    planned, observed = snapshots.journeys.planned, snapshots.journeys.observed
    incident = announced_by_hand(
        snapshots, lambda _, events: next((observed[e] + 600 for e in events if observed[e] - planned[e] >= 300), None)
    )
    service = announced_by_hand(snapshots, lambda event, _: planned[event] - 1800)
    assert incident
    assert not all(service)

    found = tally(snapshots, Translation(ModelSettings(), tier.artifacts, 0).predict(snapshots), 1800)
    assert (found.incident, found.incident_accurate) == (len(incident), sum(incident))
    assert (found.service, found.service_accurate) == (len(service), sum(service))


def test_forecasts_are_accurate_up_to_five_minutes(snapshots):
    truth = snapshots.targets().delay
    near, far = (tally(snapshots, Forecast(truth + error), 1800) for error in (300, 301))
    assert near.absolute / near.targets == pytest.approx(5)
    assert near.squared / near.targets == pytest.approx(25)
    for metric in ("incident", "service"):
        assert near[f"{metric}_accurate"] - far[f"{metric}_accurate"] == near[f"{metric}_in_view"] > 0


def test_delay_density_peaks_where_and_when_a_delay_is_planted(tier):
    snapshots = regular_snapshots(tier, DAY, BENCHMARK)
    journeys = snapshots.journeys
    journeys.observed[:] = journeys.planned
    event = np.flatnonzero(journeys.planned > snapshots.times[0])[0]
    journeys.observed[event] += 600
    density = delay_density(snapshots)
    peak = density.loc[density.density.idxmax()]
    assert peak.op_id == journeys.op_id[event]
    assert 0 <= journeys.observed[event] - peak.ts.timestamp() < 1800
    assert (density.density[density.ts != peak.ts] == 0).all()


def test_study_reuses_a_trained_run_and_stores_what_the_report_draws(own_built):
    (earlier,) = train(own_built, "ar2", "small")
    tier = BuiltTier(own_built, "small")
    chosen = tier.test.journeys.train_id[0]
    findings = run(tier, Settings(tgv=SMALL_SETTINGS["tgv"], days=1, train=chosen, day=DAY))

    runs = list_runs(own_built, "small")
    assert [found.model for found in runs] == ["ar2", "bayesian-network"]
    assert runs[0].finished_at == earlier.finished_at
    (table,) = findings.tables.values()
    assert table.model.tolist() == ["translation", "ar2", "ascendancy-graph", "bayesian-network", "tgv"]
    assert table.notna().all(axis=None)
    arrivals, in_view = (int(n.replace(",", "")) for n in re.findall(r"([\d,]+) (?:arrivals|were)", findings.notes[2]))
    assert in_view == arrivals > 100  # the service metric has a forecast for each, also of a train that has not left

    attention, neighbours = findings.data["attention"], findings.data["neighbours"]
    assert set(attention.train_id) == {chosen}
    assert attention.groupby("ts").weight.sum().to_numpy() == pytest.approx(1, abs=1e-4)
    assert attention[["other_train_id", "lat", "lon"]].notna().all(axis=None)
    assert set(neighbours.kind) == {"point", "train"}
    assert (neighbours.id != neighbours.neighbour_id).all()
    assert (neighbours.groupby(["kind", "id"]).size() == 6).all()
    trains, distances = findings.data["train_embeddings"], findings.data["distances"]
    assert trains.shape[1] == 3 + 16
    assert trains.groupby("itinerary").size().max() > 1
    assert distances.km.min() == 0 < np.corrcoef(distances.km, distances.recovered_km)[0, 1]
    assert findings.data["delay_density"].density.max() > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"train": "nobody"}, "Train nobody does not run on"), ({"day": date(2025, 3, 21)}, "no test snapshot on")],
)
def test_a_wrong_train_or_day_is_refused_before_anything_is_trained(tier, settings, message):
    with pytest.raises(RideError, match=message):
        run(tier, Settings(**settings))
