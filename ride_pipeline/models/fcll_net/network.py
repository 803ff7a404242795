"""The three branches, and the layer that joins them."""

from typing import Literal

import torch
from pydantic import Field, PositiveFloat, PositiveInt
from torch import Tensor, nn

from ride_pipeline.models.fcll_net.grids import NON_OPERATIONAL, OPERATIONAL
from ride_pipeline.models.training.device import mixed_precision
from ride_pipeline.models.training.examples import Nest
from ride_pipeline.models.training.settings import NeuralSettings


class FcllSettings(NeuralSettings):
    days: PositiveInt = 120  # the latest to learn from
    epochs: PositiveInt = 6
    cases_per_epoch: PositiveInt = 150_000  # at most. A case is one future event of one train at one snapshot
    batch_size: PositiveInt = 256
    lr: PositiveFloat = 4e-3

    trains: int = Field(default=5, ge=1, le=50)  # the train of interest is one of them
    stations: int = Field(default=5, ge=1, le=50)
    across: Literal["both", "trains", "stations"] = "both"  # FCLL-Net, FCL-IT or FCL-IS
    lstm_units: PositiveInt = 32
    lstm_layers: PositiveInt = 1
    dense_units: PositiveInt = 32
    dense_layers: PositiveInt = 2
    dense_branch: bool = True  # without it, lengths, tracks and weather are not read


class FcllNetwork(nn.Module):
    """Maps `Inputs` to each case's change of delay, in minutes."""

    def __init__(self, settings: FcllSettings) -> None:
        super().__init__()
        cells_in_a_step = {"trains": settings.stations, "stations": settings.trains}
        self.lstms = nn.ModuleDict(
            {
                across: nn.LSTM(cells * len(OPERATIONAL), settings.lstm_units, settings.lstm_layers)
                for across, cells in cells_in_a_step.items()
                if settings.across in ("both", across)
            }
        )
        self.dense, width = nn.Sequential(nn.Flatten()), settings.stations * len(NON_OPERATIONAL)
        self.dense_branch, width = settings.dense_branch, width * settings.dense_branch
        for _ in range(settings.dense_layers * settings.dense_branch):
            self.dense.extend([nn.Linear(width, settings.dense_units), nn.ReLU()])
            width = settings.dense_units
        joined = width + len(self.lstms) * settings.lstm_units
        self.fusion = nn.Sequential(nn.Linear(joined, joined), nn.ReLU(), nn.Linear(joined, 1))

    def forward(self, inputs: Nest) -> Tensor:
        steps = {"trains": inputs.operational.transpose(0, 1), "stations": inputs.operational.permute(2, 0, 1, 3)}
        with mixed_precision(inputs.operational.device, bf16=False):  # not every processor has an LSTM in bf16
            branches = [lstm(steps[across].flatten(2))[0][-1] for across, lstm in self.lstms.items()]
        dense = [self.dense(inputs.non_operational)] if self.dense_branch else []
        change: Tensor = self.fusion(torch.cat([*dense, *branches], dim=1))
        return change[:, 0]
