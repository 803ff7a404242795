"""The data behind the paper's figures: attention, three views of the embeddings, and the density of delays."""

import numpy as np
import pandas as pd
from pyproj import Geod
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY, Floats, Ids, Indices, key, moments, positions
from ride_pipeline.gold.journeys import Journeys
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.tgv.embeddings import SPECIAL_POINTS
from ride_pipeline.models.tgv.model import Tgv
from ride_pipeline.studies.base import places

NEIGHBOURS = 6
_ITINERARIES, _TRAINS_EACH = 3, 8
DENSITY_WINDOW_SEC = 1800


def chosen_rows(snapshots: Snapshots, train_id: str | None) -> Indices:
    """Return a train's rows while it has events ahead; by default those of the train that loses most time."""
    journeys, state = snapshots.journeys, snapshots.state
    unfinished = snapshots.events_ahead() > 0
    candidates = np.unique(state.journey[unfinished])
    if train_id is not None:
        candidates = candidates[journeys.train_id[candidates] == train_id]
    if not len(candidates):
        which = "No train runs" if train_id is None else f"Train {train_id} does not run"
        day = moments(snapshots.times[0]).astype("datetime64[D]")
        raise RideError(f"{which} on {day} between 6:00 and 23:00. Choose with `--set train=... --set day=...`.")
    lost = journeys.delays(journeys.last[candidates]) - journeys.delays(journeys.first[candidates])
    return np.flatnonzero(unfinished & (state.journey == candidates[lost.argmax()]))


def neighbours(tgv: Tgv) -> pd.DataFrame:
    """List the nearest points to each point in the embeddings, and the nearest train numbers to each number."""
    named, seen = places(tgv.artifacts.network), tgv.vocabulary
    points = _nearest(tgv.module.points[SPECIAL_POINTS:].cpu().numpy(), seen.points)
    points = points.join(named, on="id").join(named.add_prefix("neighbour_"), on="neighbour_id")
    trains = _nearest(tgv.module.trains.weight[1:].detach().cpu().numpy(), np.array(seen.trains))
    both = [part.astype({"id": str, "neighbour_id": str}) for part in (points, trains)]
    return pd.concat(both, keys=["point", "train"], names=["kind"]).reset_index("kind").reset_index(drop=True)


def train_embeddings(tgv: Tgv, journeys: Journeys) -> pd.DataFrame:
    """List the embeddings of some trains on each of the commonest itineraries, by `departure`.

    The columns `0`, `1` and so on are the dimensions.
    """
    starts = journeys.first[:-1]
    ways = np.add.reduceat(key(journeys.op_id, journeys.points_around[1]), starts)
    trains = pd.DataFrame({"train_id": journeys.train_id, "way": ways, "clock": journeys.planned[starts] % DAY})
    trains["row"] = journeys.train_index(tgv.vocabulary.trains)
    names = places(tgv.artifacts.network).op_name
    ends = (names.reindex(journeys.op_id[events]).fillna("?").to_numpy() for events in (starts, journeys.last))
    trains["itinerary"] = [f"{origin} to {terminus}" for origin, terminus in zip(*ends, strict=True)]
    trains = trains[trains.row >= 0].drop_duplicates("train_id")
    trains["rank"] = pd.Index(trains.way.value_counts().index).get_indexer(trains.way)
    shown = trains[trains["rank"] < _ITINERARIES].sort_values(["rank", "clock"]).groupby("rank").head(_TRAINS_EACH)
    vectors = tgv.module.trains.weight[1:].detach().cpu().numpy()[shown.row.to_numpy(int)]
    departure = pd.to_datetime(shown.clock, unit="s").dt.strftime("%H:%M")
    labels = shown[["train_id", "itinerary"]].assign(departure=departure).reset_index(drop=True)
    return labels.join(pd.DataFrame(vectors).rename(columns=str))


def distances(tgv: Tgv, journeys: Journeys) -> pd.DataFrame:
    """For each point, its `km` from the busiest one, and the `recovered_km` of a regression on its embedding."""
    points = places(tgv.artifacts.network).reindex(tgv.vocabulary.points).rename_axis("op_id").reset_index()
    vectors = np.column_stack([tgv.module.points[SPECIAL_POINTS:].cpu().numpy(), np.ones(len(points))])
    placed = points[["lat", "lon"]].notna().all(axis=1).to_numpy()
    points, vectors = points[placed].reset_index(drop=True), vectors[placed]
    if points.empty:
        return points.assign(hub="", km=0.0, recovered_km=0.0)
    hub = points.iloc[pd.Series(journeys.op_id).value_counts().reindex(points.op_id, fill_value=0).argmax()]
    ends = np.full(len(points), hub.lon), np.full(len(points), hub.lat), points.lon.to_numpy(), points.lat.to_numpy()
    km = np.asarray(Geod(ellps="WGS84").inv(*ends)[2]) / 1000
    return points.assign(hub=hub.op_name, km=km, recovered_km=vectors @ np.linalg.lstsq(vectors, km)[0])


def delay_density(snapshots: Snapshots) -> pd.DataFrame:
    """Return the minutes of delay around each timed point that has a position, for each half hour from `ts`.

    The smoothing is a Gaussian kernel, twice as wide as points usually lie apart.
    """
    journeys, midnight = snapshots.journeys, snapshots.times[0] // DAY * DAY
    window = (journeys.observed - midnight) // DENSITY_WINDOW_SEC
    windows = DAY // DENSITY_WINDOW_SEC
    today = (window >= 0) & (window < windows)
    timed = places(snapshots.network).reindex(np.unique(journeys.op_id[today])).dropna(subset=["lat", "lon"])
    point = positions(timed.index.to_numpy(), journeys.op_id)
    events = np.flatnonzero(today & (point >= 0))
    minutes = np.zeros((windows, len(timed)))
    np.add.at(minutes, (window[events], point[events]), np.maximum(journeys.delays(events), 0, dtype=float) / 60)

    flat = np.column_stack([timed.lat, timed.lon * np.cos(np.radians(timed.lat.mean()))])
    distance = cdist(flat, flat)
    spacing = np.median(np.where(distance > 0, distance, np.inf).min(axis=1)) if len(timed) else 1
    kernel = np.exp(-0.5 * (distance / (2 * spacing)) ** 2)
    starts = pd.DataFrame({"ts": moments(midnight + DENSITY_WINDOW_SEC * np.arange(windows))})
    return starts.merge(timed.reset_index(), how="cross").assign(
        density=(minutes @ kernel / kernel.sum(axis=0)).ravel()
    )


def _nearest(embeddings: Floats, ids: Ids) -> pd.DataFrame:
    distance, found = KDTree(embeddings).query(embeddings, k=range(1, min(NEIGHBOURS + 1, len(ids)) + 1))
    row, column = np.nonzero(found != np.arange(len(ids))[:, None])
    table = pd.DataFrame({"id": ids[row], "neighbour_id": ids[found[row, column]], "distance": distance[row, column]})
    table.insert(1, "rank", table.groupby("id").cumcount() + 1)
    return table[table["rank"] <= NEIGHBOURS]
