"""A tier that is made a month or a block at a time equals one that is made at once."""

import numpy as np
import pandas as pd

from ride_pipeline.gold.snapshots.snapshots import Snapshots
from ride_pipeline.gold.tier import blocks, statistics
from ride_pipeline.gold.tier.core import CORE
from ride_pipeline.gold.tier.reader import read_split
from ride_pipeline.pipeline.run import run_step
from ride_pipeline.store.folder import DataFolder

ACROSS = "[tiers.across]\ntrain = [2025-03-28, 2025-04-02]\ntest = [2025-04-03, 2025-04-04]\n"


def test_the_state_and_the_statistics_do_not_depend_on_where_the_split_is_cut(own_built, monkeypatch):
    with own_built.settings_file.open("a") as settings:
        settings.write(f"{ACROSS}train_snapshots = 900\ntest_snapshots = 5\n")
    folder = DataFolder(own_built.root)
    assert not run_step(folder, CORE, "across").failures

    stored = read_split(folder, "across", "train")
    at_once = Snapshots.at(stored.times, stored.journeys, stored.network, stored.weather, stored.history)
    for name, values in vars(at_once.state).items():
        np.testing.assert_array_equal(getattr(stored.state, name), values, name)

    whole = statistics._learn(folder, "across")
    monkeypatch.setattr(blocks, "BLOCK_ROWS", stored.rows // 7)
    cut = statistics._learn(folder, "across")
    assert len(list(blocks.split_blocks(folder, "across", "train", ""))) >= 7
    assert (cut.rows, cut.travel_times) == (stored.rows, whole.travel_times)
    for dataset in ("tabular", "graph"):
        ours, theirs = (pd.DataFrame(getattr(one, dataset).statistics) for one in (cut, whole))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9)
    assert [one.keys() for one in cut.samples] == [one.keys() for one in whole.samples]
