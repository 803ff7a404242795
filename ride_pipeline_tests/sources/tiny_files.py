"""Small made-up files in Infrabel's forms, as tables of text that a test can change before it saves them."""

import csv
import io
import json
from datetime import date, datetime, time, timedelta

from ride_pipeline.sources.infrabel.read_punctuality import read_punctuality
from ride_pipeline.sources.ingest import ingest

STOPS = [(1048, "NOORD", "36N"), (217, "LIÈGE-CARRÉ", "0/1"), (220, "ZUID", "50")]
DATES = ["DATDEP", "PLANNED_DATE_ARR", "PLANNED_DATE_DEP", "REAL_DATE_ARR", "REAL_DATE_DEP"]
TIMES = ["PLANNED_TIME_ARR", "PLANNED_TIME_DEP", "REAL_TIME_ARR", "REAL_TIME_DEP"]


def monthly(*days, trains=2, late=37, start=time(9, 5)):
    """Each train calls at the three stops, ten minutes apart, `late` seconds behind its plan."""
    rows = []
    for day in map(date.fromisoformat, days or ["2025-03-14"]):
        for train in range(trains):
            for place, (point, name, line) in enumerate(STOPS):
                row = {"DATDEP": f"{day:%d%b%Y}".upper(), "TRAIN_NO": str(3000 + train), "RELATION": "IC 01"}
                row |= {"TRAIN_SERV": "SNCB/NMBS", "PTCAR_NO": str(point), "PTCAR_LG_NM_NL": name}
                row["RELATION_DIRECTION"] = "IC 01: NOORD -> ZUID"
                arrival = datetime.combine(day, start) + timedelta(minutes=10 * place + train)
                for side, planned, there in (
                    ("ARR", arrival, place > 0),
                    ("DEP", arrival + timedelta(0, 60), place < 2),
                ):
                    row |= {f"LINE_NO_{side}": line * there, f"DELAY_{side}": str(late) * there}
                    for which, moment in (("PLANNED", planned), ("REAL", planned + timedelta(0, late))):
                        row[f"{which}_DATE_{side}"] = f"{moment:%d%b%Y}".upper() * there
                        row[f"{which}_TIME_{side}"] = f"{moment.hour}:{moment:%M:%S}" * there
                rows.append(row)
    return rows


def daily(*days, **options):
    rows = with_dates(without(monthly(*days, **options), "PTCAR_NO"), "%Y-%m-%d")
    return [{column.lower(): value for column, value in row.items()} for row in rows]


def points():
    return [
        {
            "geo_point_2d": f"50.{place + 1}, 4.5",
            "geo_shape": json.dumps({"coordinates": [4.5, 50.1 + place / 10], "type": "Point"}),
            "ptcarid": str(point),
            "longnamefrench": f"{name}-FR",
            "longnamedutch": name,
            "commerciallongnamedutch": name.title(),
            "classification": "Stopplaats",
            "class_en": "Station",
        }
        for place, (point, name, _) in enumerate(STOPS)
    ]


def sections():
    return [
        {
            "geo_shape": json.dumps({"coordinates": [[4.5, lat], [4.5, next_lat]], "type": "LineString"}),
            "ls_id": str(number),
            "label": end[2],
            "ptcarfrom": str(begin[0]),
            "ptcarfromname": begin[1],
            "ptcarto": str(end[0]),
            "ptcartoname": end[1],
            "mfrom": "0",
            "nrtracks": "2",
            "symnamefrom": "FX",
        }
        for number, begin, end, lat, next_lat in [(1, *STOPS[:2], 50.1, 50.2), (2, *STOPS[1:], 50.2, 50.3)]
    ]


def changed(rows, columns, change):
    return [{key: change(value) if key in columns and value else value for key, value in row.items()} for row in rows]


def with_dates(rows, spelling):
    return changed(rows, DATES, lambda day: datetime.strptime(day, "%d%b%Y").strftime(spelling))


def without(rows, *columns):
    return [{key: value for key, value in row.items() if key not in columns} for row in rows]


def as_csv(rows, header=None, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows([header or rows[0], *(r.values() for r in rows)])
    return text.getvalue()


def save(path, content):
    """Rows, text or bytes."""
    content = as_csv(content) if isinstance(content, list) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def events(directory, content):
    """What a punctuality file reads as, less the line numbers."""
    path = save(directory / "file.csv", content)
    return read_punctuality(path).drop_columns("source_row").to_pylist()


def take(folder, name, content, **options):
    """Ingest one file, and give what became of it."""
    [outcome] = ingest(folder, [save(folder.root.parent / name, content)], **options)
    return outcome
