"""The statistics of the tabular and the graph dataset, from one pass that works out each row's windows once."""

from ride_pipeline.gold.arrays import Floats, Indices, batches
from ride_pipeline.gold.datasets import graph, tabular
from ride_pipeline.gold.datasets.scaling import Scaling
from ride_pipeline.gold.network import RailNetwork
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.runtime.threads import in_threads


class DatasetTotals:
    def __init__(self) -> None:
        self._tabular, self._graph = tabular.no_totals(), graph.no_totals()

    def add(self, training: Snapshots) -> None:
        def of_batch(chosen: Indices) -> tuple[Floats, Floats]:
            rows = slice(training.first_row[chosen[0]], training.first_row[chosen[-1] + 1])
            windows = training.past(rows), training.future(rows)
            measures = training.past_delays(windows[0]), training.target_changes(rows)[0]
            return (
                self._tabular.of(tabular.unscaled(training, rows, *windows, *measures)),
                self._graph.of(graph.unscaled(training, chosen, *windows, *measures)),
            )

        for of_tabular, of_graph in in_threads(of_batch, batches(len(training.times), graph.BATCH_SNAPSHOTS)):
            self._tabular.add(of_tabular)
            self._graph.add(of_graph)

    def scalings(self, network: RailNetwork) -> tuple[Scaling, Scaling]:
        """The tabular dataset's, and the graph dataset's."""
        return Scaling(self._tabular.statistics()), graph.scaling_of(self._graph, network)
