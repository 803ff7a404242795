"""The network as one file for QGIS and the like."""

from pathlib import Path
from typing import Any

from ride_pipeline.errors import RideError
from ride_pipeline.store import sql
from ride_pipeline.store.catalog import open_catalog
from ride_pipeline.store.files import written_aside
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.tables.network import NODE_LINKS

_GEOJSON = (".geojson", ".json")
_GEOPARQUET = (".parquet", ".geoparquet")


def export_network(folder: DataFolder, path: Path) -> None:
    """Write the links with their traffic and the points with their punctuality. `kind` says which a feature is.

    A point without a position is left out, and its links have no geometry.
    """
    suffix = path.suffix.lower()
    if suffix not in _GEOJSON + _GEOPARQUET or path.is_dir():
        raise RideError(f"{path}: name a file that ends in .geojson (GeoJSON) or .parquet (GeoParquet).")
    if not folder.partitions(NODE_LINKS):
        raise RideError(f"{folder.root} has no network yet. Run `ride build`.")
    with open_catalog(folder) as db:
        features = _features(db)
    with written_aside(path) as aside:
        if suffix in _GEOJSON:
            aside.write_text(features.to_json(na="drop", drop_id=True), encoding="utf-8")
        else:
            features.to_parquet(aside, index=False)


def _features(db: sql.Connection) -> Any:
    import geopandas as gpd  # slow to import
    import numpy as np
    import shapely

    from ride_pipeline.network.geometry import cut_into_links

    sections = db.sql("from silver.line_sections where geoshape is not null").to_arrow_table().to_pandas()
    tracks = {}
    for link in cut_into_links(sections).itertuples():
        tracks[link.line_section_id, link.v_node_id, link.u_node_id] = link.vertices[::-1]
        tracks[link.line_section_id, link.u_node_id, link.v_node_id] = link.vertices

    def shape(row: Any) -> Any:
        if row.kind == "point":
            return shapely.Point(row.lon, row.lat)
        # A closed link that its section no longer has is drawn straight.
        straight = [(row.lon, row.lat), (row.v_lon, row.v_lat)]
        course = tracks.get((row.line_section_id, row.u_node_id, row.v_node_id), straight)
        return None if np.isnan(course).any() else shapely.LineString(course)

    rows = db.sql(sql.query("silver/network/features.sql")).df()
    shapes = [shape(row) for row in rows.itertuples()]
    return gpd.GeoDataFrame(rows.drop(columns=["lat", "lon", "v_lat", "v_lon"]), geometry=shapes, crs="EPSG:4326")
