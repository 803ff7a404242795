"""The network reads the same in every language and format."""

import json

import pandas as pd
import pytest
import shapely

from ride_pipeline.errors import RideError
from ride_pipeline.sources.files.compression import expanded
from ride_pipeline.sources.files.formats import open_sheet
from ride_pipeline.sources.infrabel.forms import POINTS, SECTIONS
from ride_pipeline.sources.infrabel.read_network import read_points, read_sections
from ride_pipeline_tests.shared import SHARED, needs_shared
from ride_pipeline_tests.sources.tiny_files import as_csv, changed, points, save, sections, without


def table(read, path):
    with expanded(path, path.name) as plain:
        return read(open_sheet(plain, path.name, [POINTS, SECTIONS]))[0].drop_columns("source_row").to_pylist()


def geojson(rows):
    features = [
        {"geometry": json.loads(row["geo_shape"]), "properties": without([row], "geo_shape")[0]} for row in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def shapes(rows, spell):
    return changed(rows, ["geo_shape"], lambda text: spell(json.loads(text)))


POINT_FORMS = {
    "English": lambda rows: as_csv(
        rows,
        [
            *("Geo Point", "Geo Shape", "PTCAR ID", "Abbreviation BTS French complete"),
            *("Abbreviation BTS Dutch complete", "Complete name in Dutch", "Classification NL", "Classification EN"),
        ],
    ),
    "Dutch": lambda rows: as_csv(
        rows,
        [
            *("Geo Point", "Geo Shape", "PTCAR ID", "Afkorting BVT FR volledig", "Afkorting BVT NL volledig"),
            *("Naam NL volledig", "Classificatie NL", "Classificatie EN"),
        ],
    ),
    "GeoJSON": geojson,
    "a place as an object": lambda rows: json.dumps(
        changed(rows, ["geo_point_2d"], lambda text: {"lon": 4.5, "lat": float(text[:4])})
    ),
    "the portal's older JSON": lambda rows: json.dumps(
        [{"fields": row} for row in changed(rows, ["geo_point_2d"], lambda text: json.loads(f"[{text}]"))]
    ),
}
SECTION_FORMS = {
    "English, with the names' labels swapped": lambda rows: as_csv(
        rows,
        [
            *("Geo Shape", "Line section id", "Railway line to which the section belongs"),
            "ID of the operational point at the beginning of the section",
            "Abbreviation BVT of the operational point at the end of the section",
            "ID of the operational point at the end of the section",
            "Abbreviation BVT of the operational point at the beginning of the section",
            *("M-coordinate of the beginning of the section", "Number of tracks"),
            "Symbolic name of the operational point at the beginning of the section",
        ],
    ),
    "French": lambda rows: as_csv(
        rows,
        [
            *("Geo Shape", "ID de la section de ligne", "Ligne à laquelle appartient la section"),
            *("ID du point opérationnel au début de la section", "Abréviation LST du point au début de la section"),
            *("ID du point opérationnel à la fin de la section", "Abréviation LST du point à la fin de la section"),
            *("Coordonnée M du début de la section", "Nombre de voies", "Nom symbolique du point au début"),
        ],
    ).encode("cp1252"),
    "Dutch": lambda rows: as_csv(
        rows,
        [
            *("Geo Shape", "Lijnsectie ID", "Spoorlijn waartoe de sectie behoort"),
            *("ID van het operationeel punt aan het begin van de sectie", "Afkorting BVT van het beginpunt"),
            *("ID van het operationeel punt aan het einde van de sectie", "Afkorting BVT van het eindpunt"),
            *("M-coördinaat van het begin van de sectie", "Aantal sporen", "Symbolische naam van het beginpunt"),
        ],
    ),
    "GeoJSON": geojson,
    "a feature for a shape": lambda rows: json.dumps(
        shapes(rows, lambda shape: {"type": "Feature", "geometry": shape})
    ),
    "shapes as Python prints them": lambda rows: shapes(rows, repr),
    "well-known text": lambda rows: shapes(rows, lambda shape: shapely.geometry.shape(shape).wkt),
    "Parquet": lambda rows: pd.DataFrame(shapes(rows, lambda shape: shapely.geometry.shape(shape).wkb)).to_parquet(),
    "ids like 217.0": lambda rows: changed(rows, ["ls_id", "ptcarfrom", "nrtracks"], lambda text: f"{text}.0"),
}


@pytest.mark.parametrize("form", POINT_FORMS)
def test_points(tmp_path, form):
    found = table(read_points, save(tmp_path / "a", POINT_FORMS[form](points())))
    assert found == table(read_points, save(tmp_path / "b", points()))
    assert list(found[1].values()) == [217, "LIÈGE-CARRÉ", "Liège-Carré", "Station", "LIÈGE-CARRÉ-FR", None, 50.2, 4.5]


@pytest.mark.parametrize("form", SECTION_FORMS)
def test_sections(tmp_path, form):
    found = table(read_sections, save(tmp_path / "a", SECTION_FORMS[form](sections())))
    assert found == table(read_sections, save(tmp_path / "b", sections()))
    assert list(found[0].values()) == ["1", "0/1", 1048, "NOORD", 217, "LIÈGE-CARRÉ", 2, sections()[0]["geo_shape"]]


def test_a_point_may_lack_its_place_and_a_section_its_line(tmp_path):
    point = table(read_points, save(tmp_path / "a", changed(points(), ["geo_point_2d"], lambda _: "")))[0]
    assert (point["op_id"], point["lat"], point["lon"]) == (1048, None, None)
    assert (
        table(read_sections, save(tmp_path / "b", changed(sections(), ["label"], lambda _: "")))[0]["line_id"] is None
    )


def test_of_two_rows_with_one_id_the_first_stays(tmp_path):
    path = save(tmp_path / "a", [*points(), points()[0] | {"longnamedutch": "OTHER"}])
    found, rows = read_points(open_sheet(path, "a", [POINTS, SECTIONS]))
    assert found["op_name"].to_pylist() == ["NOORD", "LIÈGE-CARRÉ", "ZUID"]
    assert [(row.where, row.cause) for row in rows.set_aside] == [("line 5", "its id is on an earlier row")]


def test_coordinates_in_metres_are_refused(tmp_path):
    with pytest.raises(RideError, match="not in degrees"):
        table(read_points, save(tmp_path / "a", changed(points(), ["geo_point_2d"], lambda _: "170000, 150000")))


@needs_shared
def test_the_real_exports_agree():
    raw, other = SHARED / "sample" / "raw", SHARED / "sample" / "other-forms"
    english = table(read_points, raw / "operationele-punten-van-het-netwerk.csv")
    assert table(read_points, other / "points-french-labels.csv") == english
    assert table(read_sections, other / "sections.geojson.gz") == table(read_sections, raw / "lijnsecties.csv")
    assert len(table(read_points, other / "points-2023.json.gz")) == 1296
    assert len(table(read_sections, other / "sections-2023.geojson.gz")) == 1161
