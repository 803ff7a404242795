"""The section on the live forecasts: ours against the operator's own."""

import pandas as pd

from ride_pipeline.benchmark.scores import HORIZON_EDGES
from ride_pipeline.live.scores import SAMPLE_EVERY_SEC, live_leaderboard
from ride_pipeline.report.blocks import Block, Chart, DataTable, Placeholder, Section
from ride_pipeline.report.charts import bin_axis, figure, line, series_colour
from ride_pipeline.report.sections.targets import HORIZON
from ride_pipeline.store.folder import DataFolder


def live_section(folder: DataFolder) -> Section:
    introduction = (
        f"Every {SAMPLE_EVERY_SEC // 60} minutes, the published forecasts are kept with the operator's of the same "
        "moment. They are scored on the same targets, once those have happened."
    )
    if not (standings := live_leaderboard(folder)):
        missing = Placeholder("No live score yet", "No forecast event has been observed.", ["ride live"])
        return Section("live", "Live forecasts", introduction, [missing])
    rows = [
        {
            "Forecast": found.model + f" ({', '.join(found.models)})" * bool(found.models),
            "MAE (s)": found.mae,
            "95% interval": found.mae_interval and "{:.1f} to {:.1f}".format(*found.mae_interval),
            "Gap to ours": found.gap_interval and "{:.1f} to {:.1f}".format(*found.gap_interval),
            "RMSE (s)": found.rmse,
            "Within the 80% interval (%)": found.coverage and 100 * found.coverage,
        }
        for found in standings
    ]
    lines = [
        line(
            found.model,
            series_colour(n),
            "%{y:.1f} s",
            y=[e.mae for e in found.by_horizon.values()],
            mode="lines+markers",
        )
        for n, found in enumerate(standings)
    ]
    caption = f"Errors over {standings[0].targets:,} targets on {standings[0].days} days; lower is better."
    blocks: list[Block] = [
        DataTable(
            "Ours and the operator's", caption, pd.DataFrame(rows).dropna(axis=1, how="all").round(1), bar="MAE (s)"
        ),
        Chart(
            "Live error by horizon",
            "By the time from the forecast to the event.",
            figure(lines, HORIZON, "MAE (s)", xaxis=bin_axis(HORIZON_EDGES), yaxis_rangemode="tozero"),
        ),
    ]
    return Section("live", "Live forecasts", introduction, blocks)
