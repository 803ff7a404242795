"""Pre-training: points learn the lengths of itineraries, and train numbers learn where their trains go next."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import torch
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from torch import Tensor, nn
from torch.nn import functional

from ride_pipeline.gold.arrays import Floats, Ids, Indices, positions
from ride_pipeline.gold.journeys import NEVER, Journeys
from ride_pipeline.models.tgv.settings import TgvSettings
from ride_pipeline.models.training.examples import Nest
from ride_pipeline.models.training.loop import Trainer, learning_rate
from ride_pipeline.models.training.prefetch import map_nest
from ride_pipeline.models.training.settings import NeuralSettings
from ride_pipeline.runtime.time_limit import limited

# The rows of the table of points that come before the real ones. In that of trains, there is only the first.
UNKNOWN, PRE_DEPARTURE, POST_ARRIVAL = range(3)
SPECIAL_POINTS = 3

_POINT_DROPOUT = 0.15
_STEPS_AHEAD = {-1: 0.07, 1: 0.75, 2: 0.18}
_TRAINING = NeuralSettings(lr=1e-2, batch_size=512, weight_decay=0.1, precision="fp32")


def point_rows(points: Ids, op_id: Ids) -> Indices:
    found = positions(points, op_id)
    return np.where(found < 0, UNKNOWN, SPECIAL_POINTS + found)


def itinerary_lengths(journeys: Journeys, points: Ids) -> tuple[Indices, Floats]:
    """(pairs, 2) twice: the pairs of connected points, and the minutes and hops of each one's quickest path."""
    point = positions(points, journeys.op_id)
    to = np.flatnonzero(journeys.begins_call & (journeys.observed != NEVER) & ~journeys.is_first)
    edge = np.minimum(point[to - 1], point[to]) * len(points) + np.maximum(point[to - 1], point[to])
    median = pd.Series(journeys.observed[to] - journeys.observed[to - 1]).groupby(edge).median()
    # A path has fewer hops than there are points, so one number can carry both of its lengths.
    cost = np.maximum(median.to_numpy().round(), 0) * len(points) + 1
    graph = csr_array((cost, np.divmod(median.index.to_numpy(), len(points))), shape=(len(points), len(points)))
    total = shortest_path(graph, directed=False)
    seconds, hops = np.divmod(total[np.isfinite(total)], len(points))
    return np.argwhere(np.isfinite(total)), np.column_stack([seconds / 60, hops])


def embed_points(journeys: Journeys, points: Ids, settings: TgvSettings, random: np.random.Generator) -> Tensor:
    pairs, lengths = itinerary_lengths(journeys, points)
    wanted = ((lengths - lengths.mean(axis=0)) / np.maximum(lengths.std(axis=0), 1e-6)).astype(np.float32)
    size = settings.point_dimensions
    table = _embedding(len(points), size)
    module = nn.Sequential(table, nn.Flatten(), nn.Linear(2 * size, 64), nn.PReLU(), nn.Linear(64, 2))

    def draw() -> Nest:
        chosen = random.integers(len(pairs), size=_TRAINING.batch_size)
        return pairs[chosen], wanted[chosen]

    _train(module, functional.mse_loss, draw, settings.pretraining_steps, "Embedding points")
    return torch.cat([torch.zeros(1, size), torch.randn(SPECIAL_POINTS - 1, size) / size**0.5, _standard(table.weight)])


class _NextPoint(nn.Module):
    def __init__(self, trains: int, size: int, point_table: Tensor) -> None:
        super().__init__()
        self.trains, self.points = _embedding(trains, size), nn.Embedding.from_pretrained(point_table)
        self.layers = nn.Sequential(
            nn.Linear(size + point_table.shape[1], 256), nn.PReLU(), nn.Linear(256, len(point_table))
        )

    def forward(self, inputs: tuple[Tensor, Tensor]) -> Tensor:
        scores: Tensor = self.layers(torch.cat([self.trains(inputs[0]), self.points(inputs[1])], dim=1))
        return scores


def embed_trains(
    journeys: Journeys,
    trains: list[str],
    points: Ids,
    point_table: Tensor,
    settings: TgvSettings,
    random: np.random.Generator,
) -> Tensor:
    begins = journeys.begins_call
    # Padded, so that every call has two after it and one before it.
    journey = np.append(journeys.journey_of_event[begins], [-1, -1])
    point = np.append(point_rows(points, journeys.op_id[begins]), [UNKNOWN, UNKNOWN])
    train = journeys.train_index(trains)
    module = _NextPoint(len(trains), settings.train_dimensions, point_table)

    def draw() -> Nest:
        call = random.integers(len(journey) - 2, size=_TRAINING.batch_size)
        step = random.choice(list(_STEPS_AHEAD), len(call), p=list(_STEPS_AHEAD.values()))
        beyond = np.where(step < 0, PRE_DEPARTURE, POST_ARRIVAL)
        shown = np.where(random.random(len(call)) < _POINT_DROPOUT, UNKNOWN, point[call])
        return (train[journey[call]], shown), np.where(
            journey[call + step] == journey[call], point[call + step], beyond
        )

    _train(module, functional.cross_entropy, draw, settings.pretraining_steps, "Embedding train numbers")
    return torch.cat([torch.zeros(1, settings.train_dimensions), _standard(module.trains.weight)])


def _embedding(count: int, size: int) -> nn.Embedding:
    """Make an embedding with small initial weights, so that little of them is left after training."""
    return nn.Embedding.from_pretrained(0.05 * torch.randn(count, size), freeze=False)  # type: ignore[no-any-return]


def _standard(table: Tensor) -> Tensor:
    """Centre a table, and scale it as a whole to rows of about length 1, which keeps every nearest neighbour."""
    centred = table.detach() - table.detach().mean(dim=0)
    return centred / centred.square().sum(dim=1).mean().sqrt().clamp(min=1e-6)


def _train(
    module: nn.Module, loss: Callable[[Nest, Nest], Tensor], draw: Callable[[], Nest], steps: int, title: str
) -> None:
    trainer = Trainer(module, loss, _TRAINING, torch.device("cpu"))
    for step in limited(range(steps), title):
        inputs, targets = map_nest(torch.as_tensor, draw())
        trainer.step(inputs, targets, learning_rate(_TRAINING, (step + 0.5) / steps))
