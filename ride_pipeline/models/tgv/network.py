"""A linear layer, a stack of transformer encoders, and another linear layer."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ride_pipeline.models.tgv.embeddings import SPECIAL_POINTS
from ride_pipeline.models.tgv.settings import TgvSettings
from ride_pipeline.models.tgv.tokens import NO_EVENT, Vocabulary, number_count
from ride_pipeline.models.training.examples import Nest

Padding = dict[str, Tensor]


class Encoder(nn.Module):
    """A pre-norm encoder layer. Unlike PyTorch's, it pads only for attention, and can query the first tokens alone."""

    def __init__(self, settings: TgvSettings) -> None:
        super().__init__()
        width, self.heads = settings.width, settings.heads
        self.query, self.key, self.value, self.mix = (nn.Linear(width, width) for _ in range(4))
        self.feed_forward = nn.Sequential(
            nn.Linear(width, settings.feed_forward), nn.ReLU(), nn.Linear(settings.feed_forward, width)
        )
        self.first_norm, self.second_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.dropout = nn.Dropout(settings.dropout)

    def forward(self, tokens: Tensor, queries: Padding, keys: Padding) -> Tensor:
        normal, count = self.first_norm(tokens), len(queries["position"])
        query = self._padded(self.query(normal[:count]), queries)
        key, value = self._padded(self.key(normal), keys), self._padded(self.value(normal), keys)
        bias = keys["bias"][:, None, None].to(query.dtype)
        attended = functional.scaled_dot_product_attention(query, key, value, bias)
        attended = attended.transpose(1, 2).reshape(-1, tokens.shape[1]).index_select(0, queries["position"])
        own = tokens[:count] + self.dropout(self.mix(attended))
        output: Tensor = own + self.dropout(self.feed_forward(self.second_norm(own)))
        return output

    def weights(self, tokens: Tensor, keys: Padding) -> Tensor:
        """(snapshots, tokens, tokens): the attention weights, averaged over the heads."""
        normal = self.first_norm(tokens)
        query, key = self._padded(self.query(normal), keys), self._padded(self.key(normal), keys)
        scores = query @ key.transpose(2, 3) / query.shape[3] ** 0.5 + keys["bias"][:, None, None]
        return torch.softmax(scores, dim=3).mean(dim=1)

    def _padded(self, tokens: Tensor, padding: Padding) -> Tensor:
        places = padding["token"]
        return tokens.index_select(0, places.flatten()).view(*places.shape, self.heads, -1).transpose(1, 2)


class TgvNetwork(nn.Module):
    """Maps tokens to (active trains, events) transformed changes of delay. `Tgv` fills its buffers."""

    points: Tensor
    kinds: Tensor
    numbers: Tensor  # the mean and the standard deviation of each
    changes: Tensor  # likewise

    def __init__(self, vocabulary: Vocabulary, settings: TgvSettings) -> None:
        super().__init__()
        self.register_buffer("points", torch.zeros(SPECIAL_POINTS + len(vocabulary.points), settings.point_dimensions))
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
        self.out = nn.Linear(settings.width, settings.forecast_events)

    def forward(self, inputs: Nest) -> Tensor:
        tokens = self._tokens(inputs)
        for number, encoder in enumerate(self.encoders, 1):
            tokens = encoder(tokens, inputs["active" if number == len(self.encoders) else "all"], inputs["all"])
        raw: Tensor = self.out(tokens).float()
        return self.changes[0] + self.changes[1] * raw

    def attention(self, inputs: Nest) -> Tensor:
        """The first encoder's attention weights."""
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
