"""The data behind the paper's figures: attention, neighbours in the embeddings, and the density of delays."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import DAY, Floats, Ids, Indices, moments, positions
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.tgv.embeddings import SPECIAL_POINTS
from ride_pipeline.models.tgv.model import Tgv
from ride_pipeline.studies.base import places

NEIGHBOURS = 6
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
