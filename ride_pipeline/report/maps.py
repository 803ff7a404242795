"""Maps, drawn on plain axes: Plotly's own maps fetch outlines and tiles from the web."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import shapely
from pyproj import Transformer

from ride_pipeline.gold.arrays import Floats
from ride_pipeline.network.geometry import cut_into_links
from ride_pipeline.report.charts import escaped, figure

BACKGROUND, PALE, TRACK, UNUSED_TRACK = "#111a2e", "#c5cfe3", "#4d6190", "#26334f"
DELAY_SCALE = ((0, "#35d0ba"), (0.33, "#f7e463"), (0.66, "#ff9440"), (1, "#ff3d67"))

_WIDTH_CLASSES = 6
_MAX_LABELS = 12
_MIN_SPAN_KM = 2
_NEARBY_KM = 3
_OUTLIER = 4  # times the distance from the middle within which nine in ten points lie
_MAX_UNPLACED_IN_A_ROW = 30
_VIEW = 0.55  # of the span, to each side
_SIDES = {
    "middle right": (1, 0),
    "middle left": (-1, 0),
    "top center": (0, 1),
    "bottom center": (0, -1),
    "top right": (1, 1),
    "bottom left": (-1, -1),
    "top left": (-1, 1),
    "bottom right": (1, -1),
}

FIRST_TRACE = _WIDTH_CLASSES + 2


class RailMap:
    """A base map of the network, in km east and north of its middle, and framed on where trains ran.

    `points` come busiest first, with `arrivals` and `is_station`. `links` have `trains` and `distance_m`.
    `sections` give their shapes.
    """

    def __init__(self, points: pd.DataFrame, links: pd.DataFrame, sections: pd.DataFrame) -> None:
        ends = links.loc[links.trains > 0, ["u_node_id", "v_node_id"]].to_numpy().ravel()
        self.points = points[(points.arrivals > 0) | points.op_id.isin(ends)].dropna(subset=["lat", "lon"])
        lon, lat = (self.points[["lon", "lat"]].quantile(0.5, interpolation="nearest")).fillna(0)
        self._projection = Transformer.from_pipeline(f"+proj=aeqd +lat_0={lat} +lon_0={lon} +ellps=WGS84 +units=km")

        places = self._km(self.points) if len(self.points) else np.zeros((1, 2))
        distance = np.hypot(*places.T)
        in_view = places[
            distance <= _OUTLIER * np.quantile(distance, 0.9)
        ]  # a misplaced point must not shrink the rest
        self._centre = (in_view.min(axis=0) + in_view.max(axis=0)) / 2
        self._span = np.maximum(np.ptp(in_view, axis=0), _MIN_SPAN_KM)

        tracks = self._shapes(points, links, sections)
        self._lines = shapely.simplify(tracks["line"].to_numpy(object), max(self._span.max() / 2000, 0.02))
        self._trains = tracks.trains.to_numpy(float)

    def xy(self, rows: pd.DataFrame) -> dict[str, Floats]:
        """Project rows with `lat` and `lon` to a trace's x and y."""
        return _as_trace(self._km(rows))

    def figure(
        self, traces: Iterable[go.Scatter], frames: Iterable[list[Any]] = (), widest_track: float = 2.5, **layout: Any
    ) -> go.Figure:
        """Draw traces over the tracks and under the names. Each frame of an animation updates the first traces."""
        x, y = np.column_stack([self._centre - _VIEW * self._span, self._centre + _VIEW * self._span])
        hidden = {"visible": False, "fixedrange": False}
        stations = self.points[self.points.is_station]
        marks = go.Scatter(
            self.xy(stations),
            mode="markers",
            marker={"size": np.interp(len(stations), [10, 200], [8, 3]), "color": TRACK},
        )
        return figure(
            [*self._tracks(widest_track), marks.update(hoverinfo="skip"), *traces, self._labels()],
            meta="map",
            height=600,
            margin={"l": 0, "r": 0, "t": 52, "b": 0},
            font_color=PALE,
            modebar={"bgcolor": BACKGROUND, "color": TRACK, "activecolor": PALE},
            xaxis=hidden | {"range": x.tolist()},
            yaxis=hidden | {"range": y.tolist(), "scaleanchor": "x"},
        ).update(
            layout=layout,
            frames=[go.Frame(data=data, traces=[FIRST_TRACE + n for n in range(len(data))]) for data in frames],
        )

    def on_track(self, rows: pd.DataFrame) -> dict[str, Floats]:
        """Return `xy` of the rows, snapped to the nearest track that trains use if one is nearby."""
        places, used = self._km(rows), self._lines[self._trains > 0]
        spots = shapely.points(places)
        spot, track = shapely.STRtree(used).query_nearest(spots, _NEARBY_KM, all_matches=False)
        along = shapely.line_locate_point(used[track], spots[spot])
        places[spot] = shapely.get_coordinates(shapely.line_interpolate_point(used[track], along))
        return _as_trace(places)

    def _km(self, rows: pd.DataFrame) -> Floats:
        return self._project(rows[["lon", "lat"]].to_numpy(float))

    def _project(self, degrees: Floats) -> Floats:
        return np.column_stack(self._projection.transform(*degrees.T.tolist()))

    def _shapes(self, points: pd.DataFrame, links: pd.DataFrame, sections: pd.DataFrame) -> pd.DataFrame:
        """Give each link that can be drawn a `line`: its section's shape, or else a straight one."""
        key = ["line_section_id", "u_node_id", "v_node_id"]
        shaped = cut_into_links(sections)[[*key, "vertices"]].drop_duplicates(key).astype(links[key].dtypes)
        links = links.merge(shaped, "left", on=key)
        known = points.dropna(subset=["lat", "lon"])
        places = _between_neighbours(pd.DataFrame(self._km(known), known.op_id), links)
        ends = np.stack([places.reindex(links[end]).to_numpy() for end in key[1:]], axis=1)
        has_shape, has_ends = links.vertices.notna().to_numpy(), np.isfinite(ends).all(axis=(1, 2))
        lines = np.full(len(links), None)
        lines[has_ends] = shapely.linestrings(ends[has_ends])
        shapes = np.array([shapely.LineString(vertices) for vertices in links.vertices[has_shape]], object)
        lines[has_shape] = shapely.transform(shapes, self._project)
        return links.assign(line=lines)[has_shape | has_ends]

    def _tracks(self, widest: float) -> list[go.Scatter]:
        """Draw the links in classes of traffic, since a trace has one width. Class 0 had no train."""
        classes = np.ceil(_WIDTH_CLASSES * np.sqrt(self._trains / max(self._trains.max(initial=0), 1)))
        widths = np.linspace(0.7, widest, _WIDTH_CLASSES + 1)
        return [
            go.Scatter(
                _joined_lines(self._lines[classes == level]),
                mode="lines",
                line={"width": width, "color": TRACK if level else UNUSED_TRACK},
                hoverinfo="skip",
            )
            for level, width in enumerate(widths)
        ]

    def _labels(self) -> go.Scatter:
        """Label the busiest stations that leave each other room. The page hides a name that still collides."""
        candidates = self.points.sort_values("is_station", ascending=False, kind="stable")
        places, room = self._km(candidates), self._span.max() * np.array([0.28, 0.08])
        chosen: list[int] = []
        free = np.ones(len(places), bool)
        while free.any() and len(chosen) < _MAX_LABELS:
            chosen.append(int(free.argmax()))
            free &= (np.abs(places - places[chosen[-1]]) > room).any(axis=1)
        named = candidates.iloc[chosen]
        return go.Scatter(
            self.xy(named),
            mode="markers+text",
            marker={"size": 14, "opacity": 0},  # keeps the name off the point
            text=[escaped(name, 24) for name in named.op_name],
            textposition=self._clearest_sides(places[chosen]),
            textfont={
                "size": 11,
                "color": PALE,
                "shadow": f"0 0 3px {BACKGROUND}, 0 0 3px {BACKGROUND}, 0 0 5px {BACKGROUND}",
            },
            hoverinfo="skip",
        )

    def _clearest_sides(self, places: Floats) -> list[str]:
        """Choose for each label the side on which it covers least track and stays in view."""
        half_size = self._span.max() * np.array([0.09, 0.015])
        middles = places[:, None] + np.array(list(_SIDES.values())) * (half_size + 0.015 * self._span.max())
        boxes = shapely.box(*(middles - half_size).T, *(middles + half_size).T).T
        covered = shapely.length(shapely.intersection(boxes, shapely.multilinestrings(self._lines)))
        outside = np.abs(middles[..., 0] - self._centre[0]) + half_size[0] > _VIEW * self._span.max()
        outside |= np.abs(middles[..., 1] - self._centre[1]) + 2 * half_size[1] > _VIEW * self._span.max()
        return [list(_SIDES)[side] for side in np.where(outside, np.inf, np.nan_to_num(covered)).argmin(axis=1)]


def colour_scale(title: str, lowest: float, highest: float) -> dict[str, Any]:
    """Make a marker's colour scale, with its key in the map's corner."""
    key = {"orientation": "h", "x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom", "xpad": 8, "ypad": 2}
    size = {"lenmode": "pixels", "len": 200, "thickness": 7, "outlinewidth": 0, "tickfont": {"size": 10}, "nticks": 5}
    return {
        "colorscale": DELAY_SCALE,
        "cmin": lowest,
        "cmax": highest,
        "colorbar": key | size | {"title": {"text": title, "side": "top", "font": {"size": 11}}, "tickangle": 0},
        "opacity": 1,
        "line": {"color": BACKGROUND, "width": 1},
    }


def _between_neighbours(places: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """Add the points without a position between their neighbours, so that a line through one is not broken."""
    u, v = links.u_node_id.to_numpy(), links.v_node_id.to_numpy()
    edges = pd.DataFrame(
        {"other": np.append(v, u), "weight": np.tile(1 / links.distance_m.clip(lower=1), 2)}, np.append(u, v)
    )
    edges, found = edges.drop(places.index, errors="ignore"), places
    for _ in range(_MAX_UNPLACED_IN_A_ROW if len(edges) else 0):
        others = found.reindex(edges.other).set_axis(edges.index)
        weights = others.notna() * edges[["weight"]].to_numpy(float)
        found = pd.concat([places, (others * weights).groupby(level=0).sum() / weights.groupby(level=0).sum()])
    return found


def _joined_lines(lines: Floats) -> dict[str, Floats]:
    """Join many lines into one trace, with a gap after each."""
    vertices, line = shapely.get_coordinates(lines, return_index=True)
    return _as_trace(np.insert(vertices, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0))


def _as_trace(places: Floats) -> dict[str, Floats]:
    return dict(zip("xy", places.T.astype(np.float32), strict=True))
