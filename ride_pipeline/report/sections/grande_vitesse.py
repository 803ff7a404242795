"""Figures of the study `grande-vitesse`: its transformer's attention and embeddings, and the density of delays."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ride_pipeline.report.blocks import Chart, DataTable, Slider
from ride_pipeline.report.charts import GREEN, RED, diverging_scale, escaped, figure, tooltip, translucent
from ride_pipeline.report.maps import PALE, RailMap, colour_scale

_MAX_ATTENDED = 40
_MAX_JOINED = 6
_MAX_MOMENTS = 120
_LISTED_POINTS = 5


def attention_map(rail_map: RailMap, attention: pd.DataFrame) -> Chart:
    rows = attention.dropna(subset=["lat", "lon"]).assign(percent=100 * attention.weight)
    is_own = rows.other_train_id == rows.train_id
    own, others = rows[is_own], rows[~is_own].sort_values("weight").groupby("ts").tail(_MAX_ATTENDED)
    moments = pd.DatetimeIndex(rows.ts.unique()).sort_values()[:_MAX_MOMENTS]
    highest = float(others.percent.max()) if len(others) else 100

    def at(moment: pd.Timestamp) -> list[go.Scatter]:
        here, seen = own[own.ts == moment], others[others.ts == moment]
        ends, hub = rail_map.xy(seen.tail(_MAX_JOINED * len(here))), rail_map.xy(here)
        labels = seen.other_train_id.map(escaped) + ", " + seen.other_is + "<br>" + seen.op_name.map(escaped)
        size = 5 + 21 * np.sqrt(seen.percent / highest)
        return [
            go.Scatter({axis: np.insert(ends[axis], np.arange(len(ends[axis])), hub[axis]) for axis in ends}),
            go.Scatter(rail_map.xy(seen), text=list(labels), marker={"color": seen.percent, "size": size}),
            go.Scatter(rail_map.xy(here), text=list(here.op_name.map(escaped)), customdata=here.percent),
        ]

    start = len(moments) // 2
    spokes, dots, ring = at(moments[start])
    spokes.update(mode="lines", line={"color": translucent(PALE, 0.6), "width": 1}, hoverinfo="skip")
    dots.update(
        mode="markers",
        marker=colour_scale("Attention (%)", 0, highest),
        hovertemplate=tooltip("Train %{text}", "%{marker.color:.1f}% of the attention"),
    )
    ring.update(
        mode="markers",
        marker={"symbol": "circle-open", "size": 22, "color": "white", "line_width": 2.5},
        hovertemplate=tooltip("The train itself, at %{text}", "%{customdata:.1f}% of the attention"),
    )
    return Chart(
        f"What the model attends to for train {rows.train_id.iloc[0]}",
        f"The ring is the train, on {moments[0]:%F}. The dots are the other trains where they were last seen, larger "
        "the more weight the first encoder gives them. Lines lead to those with most.",
        rail_map.figure([spokes, dots, ring], map(at, moments), height=500),
        Slider(list(moments.strftime("%H:%M")), start),
    )


def density_map(rail_map: RailMap, density: pd.DataFrame) -> Chart:
    density = density.dropna(subset=["lat", "lon"])
    by_time = density.pivot_table("density", "ts", "op_id").astype(np.float32)
    points = density.drop_duplicates("op_id").set_index("op_id").loc[by_time.columns]
    highest, start = max(float(density.density.max()), 0.1), int(by_time.sum(axis="columns").argmax())
    largest = np.interp(len(points), [30, 500], [24, 16])
    markers = [
        {"color": minutes, "size": (3 + largest * np.sqrt(minutes / highest)).astype(np.uint8)}
        for minutes in by_time.to_numpy()
    ]
    dots = go.Scatter(
        rail_map.xy(points),
        mode="markers",
        marker=colour_scale("Minutes of delay", 0, highest) | markers[start] | {"opacity": 0.8},
        text=points.op_name.map(escaped),
        hovertemplate=tooltip("<b>%{text}</b>", "%{marker.color:.1f} min"),
    )
    return Chart(
        "The density of delays",
        f"The minutes of delay recorded at each point in each half hour of {by_time.index[0]:%F}, smoothed over the "
        "points around it.",
        rail_map.figure([dots], ([go.Scatter(marker=marker)] for marker in markers), height=500),
        Slider([f"From {moment:%H:%M}" for moment in by_time.index], start),
    )


def train_embeddings_chart(trains: pd.DataFrame) -> Chart:
    vectors = trains.drop(columns=["train_id", "itinerary", "departure"])
    labels = trains.itinerary.map(lambda name: escaped(name, 30)) + " " + trains.departure
    cells = go.Heatmap(
        z=vectors.to_numpy(),
        text=np.repeat(trains.train_id.map(escaped).to_numpy(object)[:, None], vectors.shape[1], axis=1),
        hovertemplate=tooltip("Train %{text}", "Dimension %{x}: %{z:.2f}"),
        **diverging_scale(float(vectors.abs().max(axis=None))),
    )
    axis = {"tickvals": list(range(len(labels))), "ticktext": list(labels), "autorange": "reversed", "showgrid": False}
    return Chart(
        "Trains in the embedding",
        "A row is a train number, and a column a dimension. Trains on the same itinerary should look alike.",
        figure([cells], "Dimension", height=90 + 16 * len(trains), yaxis=axis | {"zeroline": False}),
    )


def neighbours_map(rail_map: RailMap, neighbours: pd.DataFrame) -> Iterator[Chart]:
    """Map the nearest points in the embedding to the busiest one, if they have positions."""
    placed = neighbours[neighbours.kind == "point"].dropna(subset=["lat", "lon", "neighbour_lat", "neighbour_lon"])
    for op_id in rail_map.points.op_id[rail_map.points.op_id.astype(str).isin(placed.id)].head(1):
        rows = placed[placed.id == str(op_id)]
        others = pd.DataFrame({"lat": rows.neighbour_lat, "lon": rows.neighbour_lon})
        dots = [
            go.Scatter(
                rail_map.xy(at), mode="markers", marker={"color": colour, "size": 10}, text=list(names.map(escaped))
            )
            for at, colour, names in ((others, RED, rows.neighbour_op_name), (rows[:1], GREEN, rows.op_name[:1]))
        ]
        yield Chart(
            f"The nearest points to {rows.op_name.iloc[0]} in the embedding",
            "The point is green, and those that the model puts nearest are red. They should be near by rail too.",
            rail_map.figure([dot.update(hovertemplate=tooltip("%{text}")) for dot in dots], height=500),
        )


def distance_map(rail_map: RailMap, points: pd.DataFrame) -> Chart:
    explained = 1 - (points.km - points.recovered_km).var(ddof=0) / (points.km.var(ddof=0) or 1)
    dots = go.Scatter(
        rail_map.xy(points),
        mode="markers",
        marker=colour_scale("Kilometres", 0, max(points.km.max(), 1))
        | {"color": points.recovered_km, "size": np.interp(len(points), [30, 1000], [12, 5])},
        text=points.op_name.map(escaped),
        customdata=points.km,
        hovertemplate=tooltip("<b>%{text}</b>", "%{marker.color:.0f} km recovered, %{customdata:.0f} km really"),
    )
    return Chart(
        f"The distance from {points.hub.iloc[0]}, read from the embedding",
        f"A linear regression on the embeddings of {len(points):,} points explains {explained:.0%} of the variance of "
        "their distance. With few points, it would for any embedding.",
        rail_map.figure([dots], height=500),
    )


def neighbours_table(rail_map: RailMap, neighbours: pd.DataFrame) -> DataTable:
    nearest = neighbours[neighbours.kind == "point"].dropna(subset=["op_name", "neighbour_op_name"])
    names = nearest.sort_values("rank").groupby("op_name").neighbour_op_name.agg(lambda found: ", ".join(found[:3]))
    busiest = names.reindex(rail_map.points.op_name).dropna().head(_LISTED_POINTS)
    return DataTable(
        "Neighbours in the embedding",
        "For the busiest points, those that the model has learned to put nearest.",
        pd.DataFrame({"Point": busiest.index, "Nearest first": busiest.to_numpy()}),
    )
