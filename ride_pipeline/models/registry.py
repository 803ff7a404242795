"""The models by name. One is imported only when it is used, since most need the extra `train`."""

from typing import NamedTuple


class Entry(NamedTuple):
    location: str  # "module:Class"
    description: str


MODELS = {
    "translation": Entry("ride_pipeline.models.translation:Translation", "A train stays as late as it is."),
    "mlp": Entry("ride_pipeline.models.mlp:Mlp", "A multilayer perceptron on one train's features."),
}
