"""A tier with models, an ablation and a study, in a real browser."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from ride_pipeline.benchmark.ablation import Ablation, Row
from ride_pipeline.benchmark.forecaster import Forecaster
from ride_pipeline.benchmark.leaderboard import leaderboard
from ride_pipeline.benchmark.provenance import CurrentInputs
from ride_pipeline.benchmark.training import train
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.models import registry
from ride_pipeline.models.base import Forecast, ModelSettings
from ride_pipeline.models.ride.translation import Translation
from ride_pipeline.report.maps import FIRST_TRACE
from ride_pipeline.report.sections.benchmark import benchmark_section
from ride_pipeline.report.sections.journey import journey_blocks
from ride_pipeline.store.files import write_text
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.studies import results
from ride_pipeline.studies.base import Findings, Study
from ride_pipeline_tests.browser import PHONE
from ride_pipeline_tests.building import build, rows
from ride_pipeline_tests.report.pages import blocks_of, card, drawn, text_of, traces, written

DAY_MAP = "Every train, through the day"
STORM = "2025-04-01"


class Banded(Translation):
    def predict(self, snapshots):
        delay = super().predict(snapshots).delay
        return Forecast(delay, delay - 60, delay + 120)


def stored_data(tier, settings):
    """The frames that the studies keep for the report, without their training."""
    points = tier.artifacts.network.points.select(["op_id", "op_name", "lat", "lon"]).to_pandas().head(4)
    moments = pd.DataFrame({"ts": pd.date_range(f"{STORM} 08:00", periods=3, freq="4min")})
    seen = moments.merge(points.assign(other_train_id=list("1234")), how="cross")
    curve = np.linspace(0, 1, 5)
    data = {
        "attention": seen.assign(train_id="1", other_is="running", weight=np.arange(1, 13) / 42),
        "delay_density": seen.assign(density=np.arange(12.0)),
        "neighbours": points.assign(
            kind="point", id=points.op_id.astype(str), rank=1, neighbour_op_name="NEXT DOOR"
        ).assign(neighbour_lat=points.lat + 0.05, neighbour_lon=points.lon),
        "train_embeddings": pd.DataFrame(
            {"train_id": ["1", "2"], "itinerary": "A to B", "departure": ["07:00", "08:00"], "0": 1.0, "1": [-1, 0.5]}
        ),
        "distances": points.assign(hub="A", km=np.arange(4.0), recovered_km=np.arange(4.0) + 0.1),
        "differences": points.merge(pd.DataFrame({"train_id": ["1", "2"], "rank": [0, 1]}), how="cross").assign(
            variable="dwell_time", form="stationary", P=1, Q=1, difference=np.arange(-4.0, 4)
        ),
        "roc": pd.DataFrame({"steps": 1, "model": "RF", "false_positive_rate": curve, "true_positive_rate": curve}),
        "AAiC": pd.DataFrame({"i": [1, 2], "trains": 3, "ELM": [10.0, 20.0]}),
    }
    return Findings({"Errors": pd.DataFrame({"model": ["tgv"], "mae": [1.25], "auc": [np.nan]})}, ["A note."], data)


@pytest.fixture(scope="module")
def trained(built, tmp_path_factory):
    folder = DataFolder(shutil.copytree(built.root, tmp_path_factory.mktemp("report") / "data"))
    figures = {"epochs": 1, "mae": 70, "mae_std": None, "rmse": 99, "rmse_std": None, "rmse_change": 0}
    changes = {None: 0, "weather": -0.25, "past-delays": 12.5}
    ablation = Ablation(
        **{"tier": "small", "fingerprint": CurrentInputs(folder, "small").fingerprint, "caveats": [], "changed": {}},
        seeds=[0],
        rows=[Row(without=name, mae_change=by, paper_mae_change=None, **figures) for name, by in changes.items()],
    )
    write_text(folder.root / "ablations/small/ablation.json", ablation.model_dump_json())
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(registry.MODELS, "banded", registry.Entry(f"{__file__}:Banded", ""))
        for model in ("translation", "banded"):
            train(folder, model, "small")
        patch.setattr(results, "find_study", lambda *_: (Study(ModelSettings, stored_data), ModelSettings()))
        results.run_study(folder, "grande-vitesse", "small")
        yield folder


@pytest.fixture(scope="module")
def path(trained):
    return written(trained, "small")


@pytest.fixture(scope="module")
def seen(visit, path):
    return drawn(visit, path)


def test_every_figure_is_drawn_with_no_error_and_no_request(seen):
    assert seen.page.locator(".plot").count() == seen.page.locator(".plot:has(.trace, .hm image)").count() == 41
    assert (seen.errors, seen.requests) == ([], [])


def test_page_credits_its_sources_and_says_that_the_data_is_made_up(path):
    for words in ("This data is made up.", "Infrabel", "Open-Meteo", "ride study per-train --tier small"):
        assert words in text_of(path)


def test_figures_agree_with_the_analysts_views_and_the_leaderboard(seen, path, trained):
    days = rows(trained, "select 100 - on_time_pct from silver.punctuality_by_day")
    assert traces(seen.page, "Day by day", "y")[0] == pytest.approx([late for (late,) in days])
    ((dropped,),) = rows(trained, "select count(*) from silver.rejected_journeys")
    assert f"What cleaning dropped {dropped} journeys" in text_of(path)
    for standing in leaderboard(trained, "small"):
        low, high = standing.mae_interval
        assert f"1= {standing.model} {standing.mae:.2f} {low:.1f} to {high:.1f}" in text_of(path)
    assert traces(seen.page, "The ablation", "x") == [[12.5, -0.25]]


def test_a_gap_is_the_mae_less_the_best_of_its_bin(trained):
    first, second = leaderboard(trained, "small")
    worse, better = (first.by_horizon["5:10"].model_copy(update={"mae": mae}) for mae in (50.0, 42.5))
    standings = [
        first.model_copy(update={"by_horizon": {"5:10": worse, "45+": better}}),
        second.model_copy(update={"by_horizon": {"5:10": better, "45+": worse}}),
    ]
    found = blocks_of(trained, lambda silver: benchmark_section(silver, BuiltTier(trained, "small"), standings))
    gaps = found["Gap to the best model, by horizon"].table.to_dict("list")
    assert gaps == {"Model": [first.label, second.label], "5 to 10": [7.5, 0], "45 or more": [0, 7.5]}


def test_slider_shows_the_trains_that_ran_at_its_moment_of_the_storm(seen, path, trained):
    assert "Tuesday 1 April 2025 was the worst day of the test period" in text_of(path)
    day_map = card(seen.page, DAY_MAP)
    for step in ("20", "75"):
        day_map.locator("input").fill(step)
        moment = f"{STORM} {day_map.locator('output').inner_text()[:5]}:00"
        running = rows(
            trained, f"from silver.journeys where start_observed_ts <= '{moment}' and '{moment}' < end_observed_ts"
        )
        seen.page.wait_for_function(
            f"plot => plot._fullData[{FIRST_TRACE + 1}].x[0] == '{moment}'",
            arg=day_map.locator(".plot").element_handle(),
        )
        assert running
        assert sorted(traces(seen.page, DAY_MAP, "text")[FIRST_TRACE]) == sorted(f"{r[0]}, {r[2]}" for r in running)


@pytest.mark.parametrize("title", [DAY_MAP, "What the model attends to", "The density of delays"])
def test_play_moves_a_map_on(seen, title):
    player = card(seen.page, title)
    before = player.locator("output").inner_text(), player.locator(".scatterlayer").first.inner_html()
    player.get_by_role("button", name="Play").click()
    seen.page.wait_for_function(
        """([card, [label, dots]]) => card.querySelector("output").textContent != label
            && card.querySelector(".scatterlayer").innerHTML != dots""",
        arg=[player.element_handle(), before],
    )
    player.get_by_role("button", name="Pause").click()
    assert not seen.errors


def test_a_forecast_is_the_one_that_predict_gives_and_its_name_hides_it_with_its_band(seen, trained):
    title = "Its delay along the way"
    number = card(seen.page, "in time and distance").locator("h3").inner_text().split()[1]
    name = card(seen.page, title).get_by_role("button").nth(1)
    made = Forecaster(trained, "banded", "small").predict(f"{STORM} {name.inner_text()[-5:]}", number)
    _, band, line, *_ = traces(seen.page, title, "y")
    assert line == pytest.approx(list(made.predicted_delay_sec / 60))
    assert max(band) == pytest.approx(made.high_delay_sec.max() / 60)
    shown = card(seen.page, title).locator(".scatterlayer .trace")
    before = shown.count()
    name.click()
    assert shown.count() == before - 2


def test_nothing_is_wider_than_a_phone(seen):
    seen.page.set_viewport_size(PHONE)
    seen.page.wait_for_function(f"document.documentElement.scrollWidth == {PHONE['width']}", timeout=30_000)
    assert not seen.errors


def test_a_model_that_cannot_be_loaded_gives_way_to_the_next(trained, monkeypatch, tmp_path):
    (needy := tmp_path / "needy.py").write_text("import a_library_that_is_not_installed")
    monkeypatch.setitem(registry.MODELS, "banded", registry.Entry(f"{needy}:Banded", ""))
    found = blocks_of(trained, lambda silver: journey_blocks(silver, date.fromisoformat(STORM), "small"))
    assert "what translation forecast" in found["Its delay along the way"].caption


def test_after_a_rebuild_without_weather_the_page_says_so_and_sets_stale_results_apart(trained, tmp_path):
    root = shutil.copytree(trained.root, tmp_path / "data")
    (root / "ride.toml").write_text(trained.settings_file.read_text() + "weather = false\n")
    build(folder := DataFolder(root), "small")
    text = text_of(written(folder, "small"))
    for words in ("It has no weather", "Stale results", "No model is trained on this version", "No forecasts"):
        assert words in text
    assert "forecast error of" not in text
