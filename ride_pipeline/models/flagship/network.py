"""The network and its loss. Messages reach an event from its train, its neighbours and the trains it may wait for."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from ride_pipeline.models.flagship.encoding import Encoder, Statistics
from ride_pipeline.models.flagship.inputs import NetworkInputs
from ride_pipeline.models.flagship.settings import FlagshipSettings
from ride_pipeline.models.flagship.start_delay_head import BINS, cross_entropy, median_wait
from ride_pipeline.models.training.device import mixed_precision
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)
_LEVEL_WEIGHTS = (0.4, 0.4, 1.0, 0.4, 0.4)
_GAIN_WEIGHT, _WAIT_WEIGHT = 0.25, 4
_WAIT_SEC, _GAIN_SEC = 60, 20  # the sizes that an output of 1 stands for
_LARGEST_EXPONENT = 7
_CANDIDATE_LOGITS = (2.0, 0.0, -2.0, -2.0, 0.0)  # at first, of the corrected guess, no change, and the three anchors


class Outputs(NamedTuple):
    quantiles: Tensor  # of each slot's change in delay
    gain: Tensor  # how much more than first guessed the train loses since the slot before
    wait_logits: Tensor  # of each row
    batch: NetworkInputs


class FlagshipNetwork(nn.Module):
    def __init__(
        self, settings: FlagshipSettings, of_rows: Statistics, of_slots: Statistics, first_release: bool
    ) -> None:
        super().__init__()
        related, candidates = (4, 0) if first_release else (6, len(_CANDIDATE_LOGITS))
        width, wide = settings.width, 3 * settings.width // 2
        self.message_size = 3 * width // 8  # how much of its vector a slot passes on
        self.encode_rows, self.encode_slots = Encoder(of_rows, wide), Encoder(of_slots, width)
        self.up, self.down = nn.Linear(2 * width, wide), nn.Linear(wide, width)
        self.row_layers = nn.ModuleList(SwiGlu(wide, wide, settings.dropout) for _ in range(2))
        self.layers = nn.ModuleList(SwiGlu(width + related * self.message_size, width) for _ in range(settings.layers))
        self.row_head = _zero_linear(wide, len(LEVELS) + BINS)
        self.slot_head = _zero_linear(width, len(LEVELS) + 1 + candidates)

    def matrices(self) -> list[Tensor]:
        linear = [module for module in self.modules() if isinstance(module, nn.Linear)]
        return [module.weight for module in linear if module not in (self.row_head, self.slot_head)]

    def forward(self, batch: NetworkInputs) -> Outputs:
        rows = self.encode_rows(batch.row_features, batch.row_keys)
        slots = self.encode_slots(batch.slot_features, batch.slot_keys)
        rows = rows + self.up(_gather(slots, batch.ends))
        for layer in self.row_layers:
            rows = rows + layer(_norm(rows))
        rows = _norm(rows)
        slots = slots + _gather(self.down(rows), batch.row)
        for layer in self.layers:
            own = _norm(slots)
            slots = slots + layer(torch.cat([own, _gather(own[:, : self.message_size], batch.related)], dim=1))
        with mixed_precision(slots.device, bf16=False):  # whose 8 bits are too few for a delay
            return self._outputs(self.row_head(rows.float()), self.slot_head(_norm(slots.float())), batch)

    def _outputs(self, of_rows: Tensor, of_slots: Tensor, batch: NetworkInputs) -> Outputs:
        """Add to the first guess a wait that all of a train's events share, and what it gains on each stretch.

        The median then mixes that with the anchors and with no change, values which a sum would seldom hit.
        """
        count = len(batch.guess)
        of_rows, logits = of_rows.split([len(LEVELS), BINS], dim=1)
        row, own, gates = batch.row[:count], of_slots[:count, : len(LEVELS) + 1], of_slots[:count, len(LEVELS) + 1 :]
        to_start = median_wait(logits.detach()) - batch.guess[batch.ends[:, 0]]
        wait = torch.where(batch.waiting, to_start, _WAIT_SEC * _bounded(of_rows[:, 0]).sinh())
        gain = _GAIN_SEC * own[:, -1] * batch.follows
        table = gain.new_zeros(len(of_rows) * FUTURE_EVENTS).index_copy(0, batch.cell, gain)
        gained = table.view(-1, FUTURE_EVENTS).cumsum(1).flatten().index_select(0, batch.cell)
        median = batch.guess + wait.index_select(0, row) + gained + _GAIN_SEC * own[:, 0]
        if gates.shape[1]:
            candidates = torch.column_stack([median, torch.zeros_like(median), batch.anchors])
            median = ((gates + gates.new_tensor(_CANDIDATE_LOGITS)).softmax(1) * candidates).sum(1)
        steps = _GAIN_SEC * _bounded(_gather(of_rows[:, 1:], row) + own[:, 1:-1] / 2).exp()
        below, above = steps[:, :2].cumsum(1).flip(1), steps[:, 2:].cumsum(1)
        middle = median[:, None]
        return Outputs(torch.cat([middle - below, middle, middle + above], dim=1), gain, logits, batch)


class Ensemble(nn.Module):
    """Several networks. A training step is for the one that its batch names, and a forecast is the mean of all."""

    def __init__(self, networks: Iterable[FlagshipNetwork]) -> None:
        super().__init__()
        self.members = list(networks)
        self.networks = nn.ModuleList(self.members)

    def matrices(self) -> list[Tensor]:
        return [matrix for network in self.members for matrix in network.matrices()]

    def forward(self, batch: NetworkInputs) -> Any:
        if self.training:
            return self.members[batch.network](batch)
        found = [network(batch) for network in self.members]
        return found[0]._replace(quantiles=torch.stack([outputs.quantiles for outputs in found]).mean(0))


def loss(outputs: Outputs, change: Tensor) -> Tensor:
    """Sum the quantiles' pinball loss, the start delays' cross-entropy, and the error of each stretch's gain."""
    quantiles, batch = outputs.quantiles, outputs.batch
    levels, weights = quantiles.new_tensor([LEVELS, _LEVEL_WEIGHTS])
    known = ~change.isnan()
    change = change.nan_to_num()
    error = change[:, None] - quantiles
    pinball = torch.maximum(levels * error, (levels - 1) * error) @ weights
    # Without this, the few trains that are an hour overdue would be learned by heart at the cost of all others.
    emphasis = ((quantiles[:, -1] - quantiles[:, 0]).detach() / 100 + 0.5).rsqrt()
    surplus = change - batch.guess
    gain_error = (surplus - surplus.roll(1) - outputs.gain).abs() * batch.follows
    of_slots = torch.mean((pinball * emphasis + _GAIN_WEIGHT * gain_error) * known) / (_WAIT_SEC / 2)
    first = batch.ends[:, 0]
    of_waits = torch.mean(cross_entropy(outputs.wait_logits, change[first]) * (batch.waiting & known[first]))
    return of_slots + _WAIT_WEIGHT * of_waits


class SwiGlu(nn.Module):
    """A feed-forward layer with a SwiGLU gate."""

    def __init__(self, inputs: int, width: int, dropout: float = 0) -> None:
        super().__init__()
        self.expand, self.dropout, self.mix = (
            nn.Linear(inputs, 2 * width),
            nn.Dropout(dropout),
            _zero_linear(width, width),
        )

    def forward(self, vectors: Tensor) -> Any:
        gate, value = self.expand(vectors).chunk(2, dim=1)
        return self.mix(self.dropout(functional.silu(gate) * value))


def _zero_linear(inputs: int, outputs: int) -> nn.Linear:
    """Make a linear layer of zeros, so that an untrained network gives the first guess."""
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def _gather(vectors: Tensor, chosen: Tensor) -> Tensor:
    """Concatenate the vectors that each row of `chosen` names. On a CPU, `gather` has the fastest gradient."""
    index = chosen.reshape(-1, 1).expand(-1, vectors.shape[1])
    return vectors.contiguous().gather(0, index).view(len(chosen), -1)


def _norm(vectors: Tensor) -> Tensor:
    return functional.layer_norm(vectors, vectors.shape[-1:])


def _bounded(exponent: Tensor) -> Tensor:
    return exponent.clamp(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)
