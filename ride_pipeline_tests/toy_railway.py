r"""A railway small enough to work out by hand, written as Infrabel's files.

1 --- 2 --- 3 --- 4      line 10: sections 71 (1 to 3, with 2 on it) and 72
 \         /
  --- 5 ---              line 20: section 73, with 5 on it          6 lies on no section
"""

import json
from datetime import datetime, timedelta
from itertools import count

import pandas as pd

from ride_pipeline.sources.ingest import ingest_file

POINTS = {
    1: ("AMEL", 4.00, 50.5),
    2: ("BREE", 4.02, 50.5),
    3: ("CINEY", 4.04, 50.5),
    4: ("DOUR", 4.06, 50.5),
    5: ("EUPEN", 4.02, 50.49),
    6: ("FORÊT", 4.5, 50.9),
}
SECTIONS = {"71": ("10", [1, 2, 3]), "72": ("10", [3, 4]), "73": ("20", [1, 5, 3])}
LINKS = [(1, 1, 2, "71"), (2, 2, 3, "71"), (3, 3, 4, "72"), (4, 1, 5, "73"), (5, 5, 3, "73")]
NOON = datetime(2025, 3, 3, 12)

_numbers = count()


def _ingest(folder, rows, separator):
    path = folder.root.with_name(f"toy-{next(_numbers)}.csv")
    pd.DataFrame(rows, dtype=object).to_csv(path, sep=separator, index=False)
    ingest_file(folder, path)


def ingest_points(folder, points=POINTS):
    rows = [
        {
            "Geo Point": lon and f"{lat}, {lon}",
            "PTCAR ID": op_id,
            "Abbreviation BTS Dutch complete": name,
            "Complete name in Dutch": name.title(),
            "Classification EN": "Station",
        }
        for op_id, (name, lon, lat) in points.items()
    ]
    _ingest(folder, rows, ";")


def ingest_sections(folder, sections=SECTIONS, points=POINTS):
    rows = [
        {
            "Geo Shape": json.dumps({"coordinates": [points[op_id][1:] for op_id in course], "type": "LineString"}),
            "Line section id": section_id,
            "Railway line to which the section belongs": line,
            "ID of the operational point at the beginning of the section": course[0],
            "Abbreviation BVT of the operational point at the beginning of the section": points[course[0]][0],
            "ID of the operational point at the end of the section": course[-1],
            "Abbreviation BVT of the operational point at the end of the section": points[course[-1]][0],
            "Number of tracks": 2,
        }
        for section_id, (line, course) in sections.items()
    ]
    _ingest(folder, rows, ";")


def ingest_network(folder, points=POINTS, sections=SECTIONS):
    ingest_points(folder, points)
    ingest_sections(folder, sections, points)


def at(seconds, noon=NOON):
    return None if seconds is None else noon + timedelta(seconds=seconds)


def journey(train_id, *calls, line="10", noon=NOON, names=None):
    """Rows like bronze's. A call is (point, planned arrival, departure, observed arrival, departure), in seconds."""
    names = {op_id: point[0] for op_id, point in POINTS.items()} | (names or {})
    times = ("planned_arr_ts", "planned_dep_ts", "observed_arr_ts", "observed_dep_ts")
    return [
        {
            "service_date": noon.date(),
            "train_id": str(train_id),
            "train_relation": "IC 01",
            "op_id": op_id,
            "op_name": names[op_id],
            "arr_line_id": line,
            "dep_line_id": line,
            **{time: at(value, noon) for time, value in zip(times, seconds, strict=True)},
        }
        for op_id, *seconds in calls
    ]


def on_time(train_id, *points, **options):
    """A train that passes each point, five minutes apart."""
    return journey(train_id, *((op_id, *[300 * i] * 4) for i, op_id in enumerate(points)), **options)


def ingest_trains(folder, rows, daily=False):
    def written(time, pattern="%Y-%m-%d" if daily else "%d%b%Y"):
        return time and time.strftime(pattern).upper()

    def line(row):
        fields = {
            "DATDEP": written(row["service_date"]),
            "TRAIN_NO": row["train_id"],
            "RELATION": row["train_relation"],
            "TRAIN_SERV": "SNCB/NMBS",
            "RELATION_DIRECTION": None,
            "PTCAR_LG_NM_NL": row["op_name"],
        }
        fields |= {"THOP1_COD": row["activity_code"]} if "activity_code" in row else {}
        for side in ("ARR", "DEP"):
            fields |= {f"DELAY_{side}": row["stated"][side == "DEP"]} if "stated" in row else {}
            fields[f"LINE_NO_{side}"] = row[f"{side.lower()}_line_id"]
            for theirs, ours in (("PLANNED", "planned"), ("REAL", "observed")):
                time = row[f"{ours}_{side.lower()}_ts"]
                fields |= {f"{theirs}_DATE_{side}": written(time), f"{theirs}_TIME_{side}": written(time, "%H:%M:%S")}
        return fields if daily else fields | {"PTCAR_NO": row["op_id"]}

    _ingest(folder, [line(row) for row in rows], ";" if daily else ",")
