import numpy as np
import pyarrow.parquet as pq
import pytest

from ride_pipeline.gold.datasets import tabular
from ride_pipeline.gold.tier.reader import BuiltTier
from ride_pipeline.gold.tier.stored_split import StoredSnapshots
from ride_pipeline.store.tables import gold


def in_small_row_groups(path):
    table = pq.ParquetFile(path).read()
    splits = table["split"].to_numpy() if "split" in table.column_names else np.zeros(len(table))
    with pq.ParquetWriter(path, table.schema) as writer:
        for split in dict.fromkeys(splits):
            writer.write_table(table.filter(splits == split), row_group_size=37)


@pytest.mark.parametrize("split", ["train", "test"])
def test_each_block_has_the_rows_and_features_of_the_whole_split(own_built, split):
    tier = BuiltTier(own_built, "small")
    whole, scaling = tier.read(split), tier.artifacts.tabular
    for table in (gold.STATE, gold.ACTIVE_JOURNEYS, gold.HOURLY_WEATHER):
        in_small_row_groups(own_built.file(table, "small"))

    blocks = StoredSnapshots.of(tier, split).blocks(3)

    assert len(blocks) > 1
    assert np.array_equal(np.concatenate([block.events_ahead() for block in blocks]), whole.events_ahead())
    features = [tabular.inputs(block, slice(None), scaling) for block in blocks]
    np.testing.assert_array_equal(np.concatenate(features), tabular.inputs(whole, slice(None), scaling))
    assert [block.history.until for block in blocks] == [block.times[-1] for block in blocks]


def test_holding_out_and_counting_read_no_weather_or_whole_journeys(own_built):
    stored = StoredSnapshots.of(BuiltTier(own_built, "small"), "train")
    own_built.file(gold.HOURLY_WEATHER, "small").unlink()

    part = stored.part(5, 30).part(2, 9)

    assert len(part.events_ahead()) == part.rows == stored.first_row[14] - stored.first_row[7]
    with pytest.raises(FileNotFoundError):
        part.only_active()
