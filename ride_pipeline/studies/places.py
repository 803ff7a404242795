"""Points as a study names and draws them."""

import pandas as pd

from ride_pipeline.gold.network import RailNetwork


def places(network: RailNetwork) -> pd.DataFrame:
    """`op_name`, `lat` and `lon`, by `op_id`."""
    return network.points.select(["op_id", "op_name", "lat", "lon"]).to_pandas().set_index("op_id")
