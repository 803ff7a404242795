"""Models from outside the package, quick and with faults to order."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from ride_pipeline import Forecast, Model, ModelSettings, RideError


def named(model):
    return f"{__file__}:{model.__name__}"


class Offset(Model):
    """The last known delay, plus an offset and the seed. It writes each fit in a diary."""

    class Settings(ModelSettings):
        offset: float = 0
        diary: str = ""
        fault: str = ""

    def fit(self, training):
        training.report(1, {"loss": 3.0})
        resumed = (mark := training.checkpoints / "begun").exists()
        mark.touch()
        if self.settings.diary:
            with Path(self.settings.diary).open("a") as diary:
                print(os.getpid(), self.seed, self.settings.offset, resumed, training.snapshots.times[-1], file=diary)
        if self.settings.fault == "hangs" and self.seed == 0 and not resumed:
            time.sleep(120)
        if self.settings.fault == "stops" and self.settings.offset and not resumed:
            raise KeyboardInterrupt
        if self.settings.fault == "diverges" and self.settings.offset:
            raise RideError("It diverged.")
        training.report(2, {"loss": 2.0})

    def save(self, directory):
        (directory / "offset").write_text(str(self.settings.offset))

    def load(self, directory):
        assert float((directory / "offset").read_text()) == self.settings.offset

    def predict(self, snapshots):
        delay = np.tile(snapshots.state.last_known_delay[:, None] + self.settings.offset + self.seed, 15)
        match self.settings.fault:
            case "gap":
                delay[0, 0] = np.nan
            case "bug":
                delay = delay.shap
            case "ctrl-c":
                signal.raise_signal(signal.SIGINT)
            case "narrow":
                delay = delay[:, :3]
            case "crossed":
                return Forecast(delay, delay + 1, delay)
            case "unsure":
                return Forecast(delay, fallback=np.tile(np.arange(15) == 0, (len(delay), 1)))
        return Forecast(delay)

    @classmethod
    def search_space(cls, trial, tier):
        return {"offset": trial.suggest_float("offset", 1, 100)}


class Forgetful(Offset):
    save = Model.save


def fits(diary):
    """For each: the process, the seed, the offset, whether it was resumed, and its last snapshot."""
    lines = [line.split() for line in diary.read_text().splitlines()] if diary.exists() else []
    return [(int(pid), int(seed), float(at), again == "True", int(last)) for pid, seed, at, again, last in lines]
