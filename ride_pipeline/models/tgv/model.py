"""The model `tgv`."""

import json
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ride_pipeline.gold.arrays import Indices, moments
from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.models.base import Forecast, Training, predict_with_traffic
from ride_pipeline.models.tgv.embeddings import embed_points, embed_trains
from ride_pipeline.models.tgv.network import TgvNetwork
from ride_pipeline.models.tgv.settings import TgvSettings
from ride_pipeline.models.tgv.tokens import Tokens, Vocabulary
from ride_pipeline.models.training.days import latest_with_traffic
from ride_pipeline.models.training.examples import Nest
from ride_pipeline.models.training.model import NeuralModel
from ride_pipeline.models.training.prefetch import map_nest

_VOCABULARY = "vocabulary.json"
_SNAPSHOTS_FOR_STATISTICS = 200


class Tgv(NeuralModel[TgvSettings]):
    Settings = TgvSettings
    presets: ClassVar = {"demo": {"epochs": 4, "pretraining_steps": 300}}
    ragged = True
    streams = True

    module: TgvNetwork
    vocabulary: Vocabulary
    _start: dict[str, Tensor]  # the part of the network's state that is known before it is trained

    def fit(self, training: Training) -> None:
        training = latest_with_traffic(training, self.settings.days, self.settings.scope)
        if self.settings.early_stopping:
            training = training.with_validation()
        self._pretrain(training.snapshots)
        super().fit(training)

    def predict(self, snapshots: Snapshots) -> Forecast:
        return predict_with_traffic(super().predict, snapshots)

    def build(self) -> TgvNetwork:
        network = TgvNetwork(self.vocabulary, self.settings)
        network.load_state_dict(self._start, strict=False)
        return network

    def examples(self, snapshots: Snapshots) -> Tokens:
        return Tokens(snapshots, self.vocabulary, self.settings)

    def save(self, directory: Path) -> None:
        super().save(directory)
        seen = {"trains": self.vocabulary.trains, "points": self.vocabulary.points.tolist()}
        (directory / _VOCABULARY).write_text(json.dumps(seen))

    def load(self, directory: Path) -> None:
        seen = json.loads((directory / _VOCABULARY).read_text())
        self.vocabulary, self._start = Vocabulary(seen["trains"], np.array(seen["points"])), {}
        super().load(directory)

    @classmethod
    def search_space(cls, trial: Any, tier: str) -> dict[str, Any]:
        width = trial.suggest_categorical("width", [48, 64, 128, 256])
        return {
            "width": width,
            "feed_forward": 2 * width,
            "lr": trial.suggest_float("lr", 3e-4, 6e-3, log=True),
            "weight_decay": trial.suggest_float("weight_decay", 1e-3, 0.3, log=True),
            "scaling": trial.suggest_categorical("scaling", ["sqrt", "log", "none"]),
        }

    def attention(self, snapshots: Snapshots, rows: Indices) -> pd.DataFrame:
        """The first encoder's weights for each of these rows, with the point where each other train was last seen."""
        tokens, tables = self.examples(snapshots.with_traffic()), []
        journeys, device = tokens.journeys, self.module.points.device
        self.module.eval()
        for row in rows:
            chosen = snapshots.state.snapshot[[row]]
            index, own = tokens.index(chosen), row - snapshots.first_row[chosen[0]]
            inputs: Nest = map_nest(lambda array: torch.as_tensor(array, device=device), tokens.inputs(chosen))
            with torch.no_grad():
                weights = self.module.attention(inputs)[0, own].cpu().numpy()
            columns = {
                "ts": moments(snapshots.times[chosen[0]]),
                "train_id": journeys.train_id[index.journey[own]],
                "other_train_id": journeys.train_id[index.journey],
                "weight": weights,
                "other_is": np.select(
                    [index.passed == 0, index.passed == np.diff(journeys.first)[index.journey]],
                    ["leaving", "arrived"],
                    "running",
                ),
                "op_id": journeys.op_id[journeys.first[index.journey] + np.maximum(index.passed - 1, 0)],
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def _pretrain(self, snapshots: Snapshots) -> None:
        journeys = snapshots.journeys.active_at(snapshots.times).as_of(snapshots.history.until)
        self.vocabulary = seen = Vocabulary(sorted(set(journeys.train_id)), np.unique(journeys.op_id))
        random = np.random.default_rng(self.seed)
        with self._torch():
            points = embed_points(journeys, seen.points, self.settings, random)
            trains = embed_trains(journeys, seen.trains, seen.points, points, self.settings, random)
        self._start = {"points": points, "trains.weight": trains} | _statistics(self.examples(snapshots), random)


def _statistics(tokens: Tokens, random: np.random.Generator) -> dict[str, Tensor]:
    chosen = random.permutation(len(tokens.snapshots.times))[:_SNAPSHOTS_FOR_STATISTICS]
    numbers, (changes, valid) = tokens.inputs(chosen)["numbers"], tokens.targets(chosen)
    changes = changes[valid] if valid.any() else np.zeros(1)
    # No spread is taken to be under 1, which leaves the one-hot columns as they are.
    return {
        "numbers": torch.tensor(np.stack([numbers.mean(axis=0), np.maximum(numbers.std(axis=0), 1)])),
        "changes": torch.tensor([changes.mean(), max(changes.std(), 1)]),
    }
