"""The names and positions of points."""

import pandas as pd

from ride_pipeline.gold.network import RailNetwork


def places(network: RailNetwork) -> pd.DataFrame:
    """Return `op_name`, `lat` and `lon`, indexed by `op_id`. A position may be null."""
    return network.points.select(["op_id", "op_name", "lat", "lon"]).to_pandas().set_index("op_id")
