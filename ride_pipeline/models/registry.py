"""The models by name. One is imported only when it is used, since most need the extra `train`."""

import re
from importlib.metadata import entry_points
from typing import NamedTuple

NAME = r"[a-z][a-z0-9-]{0,63}"  # it becomes a file name and part of an asset key


class Entry(NamedTuple):
    location: str  # "module:Class"
    description: str


MODELS = {
    "translation": Entry("ride_pipeline.models.ride.translation:Translation", "A train stays as late as it is."),
    "graph-event": Entry(
        "ride_pipeline.models.ride.graph_event:GraphEvent", "A simulation of trains queueing on links."
    ),
    "xgboost": Entry(
        "ride_pipeline.models.ride.boosted_trees:Xgboost", "Boosted trees, a regressor for each event ahead."
    ),
    "mlp": Entry("ride_pipeline.models.ride.mlp:Mlp", "A multilayer perceptron on one train's features."),
    "lstm": Entry("ride_pipeline.models.ride.lstm:Lstm", "An encoder-decoder over one train's past and future events."),
    "transformer": Entry("ride_pipeline.models.ride.transformer:Transformer", "Attention among all running trains."),
    "gnn": Entry("ride_pipeline.models.ride.gnn:Gnn", "Message passing among trains, stations and links."),
    "flagship": Entry("ride_pipeline.models.flagship.model:Flagship", "Habits, traffic and conflicts, with intervals."),
    "tgv": Entry("ride_pipeline.models.tgv.model:Tgv", "A transformer over all trains, with pre-trained embeddings."),
    "ar2": Entry("ride_pipeline.models.tgv.ar2:Ar2", "For each train number, a regression on its last two delays."),
    "ascendancy-graph": Entry(
        "ride_pipeline.models.tgv.ascendancy_graph:AscendancyGraph", "A small network on the trains before at a point."
    ),
    "bayesian-network": Entry(
        "ride_pipeline.models.tgv.bayesian_network.model:BayesianNetwork", "A linear graph of every train's events."
    ),
    "fcll-net": Entry("ride_pipeline.models.fcll_net.model:FcllNet", "LSTMs across five trains and five stations."),
    "l-shaped": Entry("ride_pipeline.models.l_shaped.model:LShaped", "Regressions on earlier stations and trains."),
    "per-train-rf": Entry("ride_pipeline.models.per_train.model:PerTrainForest", "A forest per train and checkpoint."),
    "per-train-krls": Entry("ride_pipeline.models.per_train.model:PerTrainKrls", "Kernel regressions per train."),
    "per-train-elm": Entry("ride_pipeline.models.per_train.model:PerTrainElm", "Extreme learning machines per train."),
}


def registered_models() -> dict[str, Entry]:
    """The models above, and those that installed packages name under the entry point `ride_pipeline.models`."""
    installed = {
        point.name: Entry(point.value, f"From the package {point.dist.name if point.dist else point.module}.")
        for point in entry_points(group="ride_pipeline.models")
        if re.fullmatch(NAME, point.name) and point.name not in MODELS
    }
    return MODELS | installed
