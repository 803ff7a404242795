"""Little data, and odd data."""

import pytest

from ride_pipeline.pipeline.run import run_step
from ride_pipeline.report.sections.disruption import MAX_POSITIONS, step_minutes
from ride_pipeline.silver.month import MONTH_STEP
from ride_pipeline.store.draft import Draft
from ride_pipeline.store.tables.silver import EVENTS
from ride_pipeline_tests.building import build
from ride_pipeline_tests.report.pages import drawn, text_of, tiny_folder, written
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
    assert "journeys 2 " in text
    assert "No train of that day ran long enough between two known places" in text


def test_a_failed_check_is_shown_with_its_rows_even_if_silver_is_empty(tmp_path, monkeypatch):
    folder, write = tiny_folder(tmp_path, tiny.monthly()), Draft.write

    def doubled(draft, table, select, parameters=None):
        write(
            draft,
            table,
            f"from ({select}), range(2) select * exclude (range)" if table == EVENTS else select,
            parameters,
        )

    monkeypatch.setattr(Draft, "write", doubled)
    with pytest.raises(AssertionError):
        build(folder)
    failure = run_step(folder, MONTH_STEP, "2025-03").failures[0]
    text = text_of(written(folder))
    assert f"{failure.description} Not met by {failure.failing_count} rows in 2025-03." in text
    assert " ".join(failure.failing_rows[0].values()) in text
    assert "No journeys yet" in text


@pytest.mark.parametrize("trains", [1, 170, 4_000, 100_000])
def test_the_day_has_a_bounded_number_of_positions(trains):
    running_sec = trains * 4_000
    assert running_sec / (60 * step_minutes(24 * 3600, running_sec)) <= MAX_POSITIONS
