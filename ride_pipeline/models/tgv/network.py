"""A linear layer, a stack of transformer encoders, and another linear layer."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ride_pipeline.models.tgv.embeddings import STAND_INS
from ride_pipeline.models.tgv.settings import TgvSettings
from ride_pipeline.models.tgv.tokens import NO_EVENT, Vocabulary, number_count
from ride_pipeline.models.training.examples import Nest
from ride_pipeline.store.tables.gold import FUTURE_EVENTS

Seating = dict[str, Tensor]


class Encoder(nn.Module):
    """It normalizes first. Unlike PyTorch's, it pads only for attention, and can answer for the first tokens alone."""

    def __init__(self, settings: TgvSettings) -> None:
        super().__init__()
        width, self.heads = settings.width, settings.heads
        self.query, self.key, self.value, self.mix = (nn.Linear(width, width) for _ in range(4))
        self.feed_forward = nn.Sequential(
            nn.Linear(width, settings.feed_forward), nn.ReLU(), nn.Linear(settings.feed_forward, width)
        )
        self.first_norm, self.second_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.dropout = nn.Dropout(settings.dropout)

    def forward(self, tokens: Tensor, asking: Seating, everyone: Seating) -> Tensor:
        normal, count = self.first_norm(tokens), len(asking["seat"])
        query = self._seated(self.query(normal[:count]), asking)
        key, value = self._seated(self.key(normal), everyone), self._seated(self.value(normal), everyone)
        bias = everyone["bias"][:, None, None].to(query.dtype)
        heard = functional.scaled_dot_product_attention(query, key, value, bias)
        heard = heard.transpose(1, 2).reshape(-1, tokens.shape[1]).index_select(0, asking["seat"])
        own = tokens[:count] + self.dropout(self.mix(heard))
        answer: Tensor = own + self.dropout(self.feed_forward(self.second_norm(own)))
        return answer

    def weights(self, tokens: Tensor, everyone: Seating) -> Tensor:
        """How much each seat attends to each, by snapshot: the mean of the heads."""
        normal = self.first_norm(tokens)
        query, key = self._seated(self.query(normal), everyone), self._seated(self.key(normal), everyone)
        scores = query @ key.transpose(2, 3) / query.shape[3] ** 0.5 + everyone["bias"][:, None, None]
        return torch.softmax(scores, dim=3).mean(dim=1)

    def _seated(self, tokens: Tensor, seating: Seating) -> Tensor:
        seats = seating["token"]
        return tokens.index_select(0, seats.flatten()).view(*seats.shape, self.heads, -1).transpose(1, 2)


class TgvNetwork(nn.Module):
    """Gives each active train's changes of delay, squashed. Its tables and statistics are filled in from outside."""

    points: Tensor
    kinds: Tensor
    numbers: Tensor  # the mean and the standard deviation of each
    changes: Tensor  # likewise

    def __init__(self, vocabulary: Vocabulary, settings: TgvSettings) -> None:
        super().__init__()
        self.register_buffer("points", torch.zeros(STAND_INS + len(vocabulary.points), settings.point_dimensions))
        self.register_buffer("kinds", torch.eye(NO_EVENT + 1, NO_EVENT), persistent=False)
        self.register_buffer("numbers", torch.ones(2, number_count(settings)))
        self.register_buffer("changes", torch.ones(2))
        self.trains = nn.Embedding(1 + len(vocabulary.trains), settings.train_dimensions)
        self.trains.requires_grad_(settings.tune_train_embeddings)
        events = settings.past_events + settings.future_events
        # One linear layer in four parts: nothing is joined, and only the small part hands a gradient back.
        self.of_numbers = nn.Linear(number_count(settings), settings.width)
        self.of_train = nn.Linear(settings.train_dimensions, settings.width, bias=False)
        self.of_points = nn.Linear(events * settings.point_dimensions, settings.width, bias=False)
        self.of_kinds = nn.Linear(events * NO_EVENT, settings.width, bias=False)
        self.encoders = nn.ModuleList(Encoder(settings) for _ in range(settings.layers))
        self.out = nn.Linear(settings.width, FUTURE_EVENTS)

    def forward(self, inputs: Nest) -> Tensor:
        tokens = self._tokens(inputs)
        for number, encoder in enumerate(self.encoders, 1):
            tokens = encoder(tokens, inputs["active" if number == len(self.encoders) else "all"], inputs["all"])
        raw: Tensor = self.out(tokens).float()
        return self.changes[0] + self.changes[1] * raw

    def attention(self, inputs: Nest) -> Tensor:
        """That of the first encoder."""
        first = self.encoders[0]
        assert isinstance(first, Encoder)
        return first.weights(self._tokens(inputs), inputs["all"])

    def _tokens(self, inputs: Nest) -> Tensor:
        tokens: Tensor = (
            self.of_numbers((inputs["numbers"] - self.numbers[0]) / self.numbers[1])
            + self.of_train(self.trains(inputs["train"]))
            + self.of_points(functional.embedding(inputs["points"], self.points).flatten(1))
            + self.of_kinds(functional.embedding(inputs["kinds"], self.kinds).flatten(1))
        )
        return tokens
