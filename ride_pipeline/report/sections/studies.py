"""The section on the studies: each one's tables and notes, and figures of the data that some of them store."""

from collections.abc import Iterator

import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.benchmark.settings import assignments
from ride_pipeline.report.blocks import Block, Chart, DataTable, Heading, Placeholder, Section, Width
from ride_pipeline.report.charts import (
    FAINT,
    GRID,
    category_axis,
    diverging_scale,
    escaped,
    figure,
    line,
    series_colour,
    tooltip,
)
from ride_pipeline.report.maps import RailMap
from ride_pipeline.report.queries import Silver
from ride_pipeline.report.sections.grande_vitesse import (
    attention_map,
    density_map,
    distance_map,
    neighbours_map,
    neighbours_table,
    train_embeddings_chart,
)
from ride_pipeline.studies.registry import STUDIES
from ride_pipeline.studies.results import StudyResult, read_study

_COLUMNS_IN_HALF_WIDTH = 6
_LABELS = {
    "i": "Checkpoints ahead",
    "incident_pct": "Accurate after an incident (%)",
    "service_pct": "Accurate in service (%)",
    "fallback_pct": "Fell back on the last delay (%)",
    "short_mae_min": "Short delays, MAE (min)",
    "short_mape_pct": "Short delays, MAPE (%)",
    "long_mae_min": "Long delays, MAE (min)",
    "long_mape_pct": "Long delays, MAPE (%)",
    "P": "Earlier trains (P)",
    "Q": "Earlier stations (Q)",
}
_WORDS = {"min": "(min)", "min2": "(min²)", "sec": "(s)", "pct": "(%)"} | {
    name.lower(): name for name in ("MAE", "MAPE", "MSE", "RMSE", "AUC")
}


def studies_section(silver: Silver, tier: str) -> Section:
    results = {name: read_study(silver.folder, name, tier) for name in STUDIES}
    blocks: list[Block] = [
        Placeholder(name, f"{STUDIES[name].description} Not run yet.", [f"ride study {name} --tier {tier}"])
        for name, result in results.items()
        if result is None
    ]
    for result in filter(None, results.values()):
        blocks += _blocks(result, silver.rail_map)
    introduction = "Four other papers' experiments, run on this tier, each in its own metrics."
    return Section("studies", "The studies", introduction, blocks)


def _blocks(result: StudyResult, rail_map: RailMap) -> Iterator[Block]:
    findings = result.findings
    stale = [f"Stale: {reason}." for reason in result.stale_reasons]
    changed = [f"Run with {' '.join(assignments(result.changed))}."] * bool(result.changed)
    yield Heading(result.study, STUDIES[result.study].description, [*stale, *changed, *findings.notes], width="full")
    for name, rows in sorted(findings.data.items(), key=lambda item: item[0]):
        match name:
            case "attention" if rows.lat.notna().any():
                yield attention_map(rail_map, rows)
            case "delay_density" if rows.lat.notna().any():
                yield density_map(rail_map, rows)
            case "neighbours":
                yield from neighbours_map(rail_map, rows)
                yield neighbours_table(rail_map, rows)
            case "train_embeddings" if len(rows):
                yield train_embeddings_chart(rows)
            case "distances" if len(rows):
                yield distance_map(rail_map, rows)
            case "differences":
                yield from (_differences(cells) for _, cells in rows.groupby(["variable", "form"], sort=False))
            case "roc" if len(rows):
                yield _roc(rows)
            case "AAiC" if len(rows):
                yield _by_checkpoint(rows)
    for title, table in findings.tables.items():
        width: Width = "half" if table.shape[1] <= _COLUMNS_IN_HALF_WIDTH else "full"
        yield DataTable(title, "", table.rename(columns=_in_words), width=width)


def _in_words(column: str) -> str:
    """Turn a column name such as `jump_auc` into a label: Jump AUC."""
    words = _LABELS.get(column) or " ".join(_WORDS.get(word, word) for word in column.split("_"))
    return words[:1].upper() + words[1:]


def _roc(curves: pd.DataFrame) -> Chart:
    steps = curves.steps.min()
    lines = [
        line(
            model,
            series_colour(place),
            "%{y:.0f}% of jumps",
            x=100 * curve.false_positive_rate,
            y=100 * curve.true_positive_rate,
        )
        for place, (model, curve) in enumerate(curves[curves.steps == steps].groupby("model", sort=False))
    ]
    chance = go.Scatter(x=[0, 100], y=[0, 100], mode="lines", line={"color": FAINT, "dash": "dot"}, hoverinfo="skip")
    return Chart(
        "Foreseeing a jump in delay",
        f"ROC curves, {steps} station{'s' * int(steps > 1)} ahead. The nearer to the top left, the better; the "
        "diagonal is chance.",
        figure([chance, *lines], "False alarms (%)", "Jumps foreseen (%)", height=320),
    )


def _differences(cells: pd.DataFrame) -> Chart:
    """Draw the L-shaped paper's figure 5 for one variable and form."""
    first = cells.iloc[0]
    train, trains = pd.factorize(cells.sort_values("rank").train_id)
    cells = cells.sort_values("rank").assign(train=train)
    station, stations = pd.factorize(cells.op_id)
    grid = cells.assign(station=station).pivot_table("difference", "station", "train")
    grid = grid.reindex(index=range(len(stations)), columns=range(len(trains)))
    heat = go.Heatmap(
        z=grid.mask(grid.abs() <= 1, 0).to_numpy(),
        customdata=grid.to_numpy(),
        text=[list(map(escaped, trains))] * len(stations),
        hovertemplate=tooltip("Train %{text}", "%{customdata:+.1f}"),
        hoverongaps=False,
        **diverging_scale(max(cells.difference.abs().quantile(0.95), 2)),
    )
    names = category_axis(cells.drop_duplicates("op_id").op_name) | {"autorange": "reversed"}
    return Chart(
        f"{_in_words(first.variable)}: {first.form} against non-stationary",
        f"The difference in MAE for each train and station, with P = {first.P} and Q = {first.Q}. Blue is where the "
        f"{first.form} form is better, red where it is worse, and white within one second or passenger.",
        figure([heat], "Trains, in order", height=110 + 16 * len(stations), yaxis=names, plot_bgcolor=GRID),
    )


def _by_checkpoint(errors: pd.DataFrame) -> Chart:
    methods, mode = errors.drop(columns=["i", "trains"]).items(), "lines" if len(errors) > 1 else "markers"
    lines = [
        line(name, series_colour(n), "%{y:.1f} s", x=errors.i, y=mae, mode=mode)
        for n, (name, mae) in enumerate(methods)
    ]
    return Chart(
        "Error by checkpoints ahead",
        "Each method's mean absolute error. Fewer trains count towards the right, since fewer go that far.",
        figure(lines, "Checkpoints ahead", "MAE (s)", height=340, yaxis_rangemode="tozero"),
    )
