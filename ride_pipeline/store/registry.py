"""Every table and view, in the order of the layers."""

from ride_pipeline.store.schema import Table, View
from ride_pipeline.store.tables import bronze, gold, network, raw, silver, tides, trips, views, weather

_LAYERS = ("raw", "bronze", "silver", "gold")
_DESCRIBED = {
    item.key: item
    for module in (raw, bronze, network, silver, tides, trips, weather, gold, views)
    for item in vars(module).values()
    if isinstance(item, Table)
}

TABLES = sorted((t for t in _DESCRIBED.values() if not isinstance(t, View)), key=lambda t: _LAYERS.index(t.layer))
VIEWS = [view for view in _DESCRIBED.values() if isinstance(view, View)]
