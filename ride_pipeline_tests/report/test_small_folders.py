"""Little data, and odd data."""

import shutil
from datetime import date

import numpy as np
import pytest

from ride_pipeline.pipeline.run import run_step
from ride_pipeline.release.silver import export_silver
from ride_pipeline.report.page import write_report
from ride_pipeline.report.sections.dataset import dataset_section
from ride_pipeline.report.sections.disruption import MAX_POSITIONS, step_minutes
from ride_pipeline.report.sections.punctuality import punctuality_section
from ride_pipeline.silver.month import MONTH_STEP
from ride_pipeline.sources.ingest import ingest
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.silver import EVENTS
from ride_pipeline.store.tables.trips import LINK_DAYS, STOP_VISITS, TRIPS
from ride_pipeline_tests.building import build
from ride_pipeline_tests.report.pages import blocks_of, drawn, text_of, tiny_folder, written
from ride_pipeline_tests.sources import tiny_files as tiny

MARKUP = "<a href=x>A</a>"
NAMES = {"NOORD": MARKUP, "ZUID": "</script><img src=x onerror=alert(1)>", "LIÈGE-CARRÉ": "%{y} &amp; {{ 7 }}"}


def test_names_stay_text_on_the_page_in_figures_and_on_hover(tmp_path, visit):
    folder = tiny_folder(tmp_path, tiny.monthly(trains=1), NAMES | {"IC 01": "<b>IC</b>"})
    build(folder)
    seen = drawn(visit, written(folder))
    hovered = seen.page.evaluate(
        """() => [...document.querySelectorAll(".plot")].flatMap(plot => plot._fullData.flatMap((trace, curveNumber) =>
            !trace.hovertemplate ? [] : Array.from(trace.y ?? trace.x, (_, pointNumber) => {
                Plotly.Fx.unhover(plot);
                Plotly.Fx.hover(plot, [{ curveNumber, pointNumber }]);
                return plot.querySelector(".hovertext")?.textContent;
            })))"""
    )
    assert "<b>IC</b>" in seen.page.locator("td").all_text_contents()
    for name in [*NAMES.values(), "<b>IC</b>"]:
        assert any(name in text for text in hovered if text), name
    assert NAMES["LIÈGE-CARRÉ"] in seen.page.locator(".textpoint").all_text_contents()
    assert MARKUP in seen.page.locator(".ytick").all_text_contents()
    assert "<i>month.csv" in seen.page.locator("footer").inner_text()
    assert seen.page.locator("main a, img").count() == 0
    assert (seen.errors, seen.requests) == ([], [])
    assert "made up" not in seen.page.locator("body").inner_text()


def test_points_that_nobody_can_place_leave_the_rest_of_the_page(tmp_path):
    journeys = tiny.changed(tiny.monthly(), ["PTCAR_NO"], lambda number: f"9{number}")
    build(folder := tiny_folder(tmp_path, tiny.changed(journeys, ["RELATION"], lambda _: "")))
    text = text_of(written(folder))
    assert "trains 2 " in text
    assert "No train of that day ran long enough between two known places" in text


def test_months_without_data_are_gaps(tmp_path):
    folder = tiny_folder(tmp_path, tiny.monthly("2025-01-14"))
    tiny.take(folder, "april.csv", tiny.monthly("2025-04-14"))
    build(folder)
    found = blocks_of(folder, lambda silver: punctuality_section(silver, None, date(2025, 1, 14)))
    found |= blocks_of(folder, dataset_section)
    for title in ("On time, by month", "Mean delay by month"):
        for line in found[title].figure.data:
            assert (list(np.isnan(line.y)), line.connectgaps) == ([False, True, True, False], None)
    assert [shape.label.text for shape in found["Day by day"].figure.layout.shapes] == ["no data"]


def test_a_train_that_the_benchmark_drops_counts_and_is_on_the_map(tmp_path):
    very_late = tiny.changed(tiny.monthly(trains=1, late=5 * 3600), ["TRAIN_NO"], lambda _: "77")
    build(folder := tiny_folder(tmp_path, tiny.monthly(trains=3) + very_late))
    text = text_of(path := written(folder))
    assert "trains 4 on time 75.0%" in text
    assert "77, IC 01 09:06 300" in text
    assert "14:10 \\u00b7 1 of 1 late" in path.read_text()


def test_the_threshold_and_name_are_the_railways_and_a_change_waits_for_a_build(tmp_path):
    build(folder := tiny_folder(tmp_path, tiny.monthly(late=200)))
    folder.settings_file.write_text('[railway]\nname = "<b>Ж</b>"\non_time_sec = 150')
    folder = DataFolder(folder.root)
    assert "The threshold has changed" in text_of(written(folder))
    build(folder)
    text = text_of(written(folder))
    for words in ("RIDE report · <b>Ж</b>", "on time 0.0%", "under 2 min 30 s late", "no weather for these trains"):
        assert words in text
    assert "threshold has changed" not in text
    assert "Open-Meteo" not in text


def test_a_folder_without_the_analysts_tables_keeps_its_figures_and_says_what_they_lack(tmp_path):
    build(folder := tiny_folder(tmp_path, tiny.monthly()))
    for table in (TRIPS, STOP_VISITS, LINK_DAYS):
        shutil.rmtree(folder.root / table.path)
    text = text_of(written(folder))
    for words in ("trains 2 on time 100.0%", "An earlier release built this folder", "3000, IC 01", "LIÈGE-CARRÉ 2"):
        assert words in text


def test_a_failed_check_is_shown_with_its_rows_even_if_silver_is_empty(tmp_path, monkeypatch):
    folder, writing = tiny_folder(tmp_path, tiny.monthly()), Draft.writing

    def doubled(draft, table, batches):
        return writing(draft, table, batches * (2 if table == EVENTS else 1))

    monkeypatch.setattr(Draft, "writing", doubled)
    with pytest.raises(AssertionError):
        build(folder)
    failure = run_step(folder, MONTH_STEP, "2025-03").failures[0]
    text = text_of(written(folder))
    assert f"{failure.description} Not met by {failure.failing_count} rows in 2025-03." in text
    assert " ".join(failure.failing_rows[0].values()) in text
    assert "No punctuality yet" in text


@pytest.mark.parametrize("trains", [1, 170, 4_000, 100_000])
def test_the_day_has_a_bounded_number_of_positions(trains):
    running_sec = trains * 4_000
    assert running_sec / (60 * step_minutes(24 * 3600, running_sec)) <= MAX_POSITIONS


def test_another_railway_has_its_own_clock_threshold_and_credits(other_built, tmp_path):
    write_report(other_built, "small", path := tmp_path / "page.html")
    text = text_of(path)
    for words in (
        "under 5 min late at its destination",
        "clock times in Europe/Athens",
        "Stop times and stations of Made-up Railways",
        "No position is known for 1 station",
        "counted neither as on time nor as late",
        "Κεντρικός",
        "Passing Loop",
    ):
        assert words in text
    assert not [word for word in ("Infrabel", "Brussels", "Belgi", "Open-Meteo", " nan") if word in text]


def test_months_of_the_authors_release_say_what_they_lack(tmp_path):
    build(source := tiny_folder(tmp_path, tiny.monthly()))
    export_silver(source, tmp_path / "release")
    ingest(folder := DataFolder(tmp_path / "other"), [tmp_path / "release"])
    build(folder)
    text = text_of(written(folder))
    for words in ("trains 2 on time 100.0%", "1 month came as the RIDE authors' tables", "3000, IC 01"):
        assert words in text
