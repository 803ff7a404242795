"""A gold dataset as plain arrays, expanded a batch at a time, for use outside this package."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ride_pipeline.errors import RideError
from ride_pipeline.gold.arrays import Array, Floats, Indices, Seconds, batches
from ride_pipeline.gold.datasets import graph, sequential, tabular
from ride_pipeline.gold.datasets.scaling import Scaling, names
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier.reader import TierArtifacts

_TABULAR = np.array(names(tabular.FEATURES))
_COLUMNS = {
    "tabular": {"x": names(tabular.FEATURES), "y": names(tabular.TARGETS)},
    "sequential": {
        "x_static": _TABULAR[sequential.STATIC].tolist(),
        "x_past_seq": _TABULAR[sequential.PAST[0]].tolist(),
        "x_future_known_seq": _TABULAR[sequential.FUTURE[0]].tolist(),
        "y": names(tabular.TARGETS),
    },
    "graph": {
        "train": names(graph.TRAIN),
        "station": names(graph.STATION),
        "link": names(graph.LINK),
        "past_features": names(graph.PAST),
        "future_features": names(graph.FUTURE),
    },
}


@dataclass(frozen=True)
class Batch:
    keys: pd.DataFrame  # a row for each train at each snapshot: ts, train_id, service_date, last_known_delay
    arrays: dict[str, Array]  # scaled as in the paper; `y` is the change of delay


class Dataset:
    """The dataset `tabular`, `sequential` or `graph` of some snapshots."""

    def __init__(self, name: str, snapshots: Snapshots, artifacts: TierArtifacts) -> None:
        if name not in _COLUMNS:
            raise RideError(
                f"There is no dataset {name!r} of arrays; they are {', '.join(_COLUMNS)}. "
                "The graph-event dataset is the table gold.graph_event."
            )
        self.name, self.rows, self._snapshots = name, snapshots.rows, snapshots
        self.columns = {array: snapshots.journeys.profile.feature_names(of) for array, of in _COLUMNS[name].items()}
        self._scaling: Scaling = getattr(artifacts, name)

    def batches(self, snapshots: int = 16) -> Iterator[Batch]:
        """Yield the batches in time order, each of this many snapshots."""
        if snapshots < 1:
            raise RideError("A batch needs at least one snapshot.")
        for chosen in batches(len(self._snapshots.times), snapshots):
            rows = self._snapshots.rows_of(chosen)
            keys = self._snapshots.keys(rows).to_pandas()
            keys["last_known_delay"] = self._snapshots.state.last_known_delay[rows]
            yield Batch(keys, self._graphs(chosen) if self.name == "graph" else self._matrices(rows))

    def unscale(self, y: Floats) -> Seconds:
        """Convert values scaled like `y` to seconds, to add to `last_known_delay`."""
        return self._scaling.unscale(y, graph.TARGET if self.name == "graph" else tabular.TARGETS)

    def _matrices(self, rows: Indices) -> dict[str, Array]:
        batch = self._snapshots, rows, self._scaling
        inputs = {"x": tabular.inputs(*batch)} if self.name == "tabular" else sequential.inputs(*batch)._asdict()
        return inputs | dict(zip(("y", "y_mask"), tabular.targets(*batch), strict=True))

    def _graphs(self, chosen: Indices) -> dict[str, Array]:
        graphs = graph.inputs(self._snapshots, chosen, self._scaling)
        nodes = {name: getattr(graphs, name) for name in ("first_train", "train", "station", "link_ends", "link")}
        sides = {"past": graphs.past, "future": graphs.future}
        edges = {f"{side}_{name}": values for side, found in sides.items() for name, values in vars(found).items()}
        return nodes | edges | {"y": graph.targets(self._snapshots, graphs, self._scaling)}
