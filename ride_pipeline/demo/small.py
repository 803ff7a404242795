"""The demo's railway: two lines that cross, a branch from a junction, and a fast line beside the first."""

from ride_pipeline.demo.layout import FIRST_POINT_ID, JUNCTION, STATION, STOP, Layout, Point, Relation

_PLACES = [
    ("ZILTHAVEN", STATION, 50.985, 3.700),
    ("DUINKERF", STOP, 50.972, 3.772),
    ("POLDERVEEN", STOP, 50.951, 3.838),
    ("KREEKDAM", STATION, 50.930, 3.915),
    ("WILGENRODE", STOP, 50.890, 3.975),
    ("BLEEKVOORT", STOP, 50.862, 4.048),
    ("OSSENMEERS", STOP, 50.842, 4.124),
    ("MIDDELHOVE", STATION, 50.835, 4.210),
    ("MIDDELHOVE-OOST", STOP, 50.830, 4.262),
    ("HOPAKKER", STOP, 50.818, 4.338),
    ("Y.DRIESPRONG", JUNCTION, 50.806, 4.395),
    ("LEEMBERGEN", STOP, 50.808, 4.462),
    ("KERSELAARDE", STATION, 50.801, 4.551),
    ("MERGELDAAL", STOP, 50.781, 4.628),
    ("OOSTERMEULE", STATION, 50.760, 4.715),
    ("NOORDERSCHANS", STATION, 51.150, 4.300),
    ("TURFVENNE", STOP, 51.101, 4.290),
    ("HEIKRUISEM", STOP, 51.052, 4.268),
    ("SCHELPDONK", STATION, 50.998, 4.259),
    ("RIETGRACHT", STOP, 50.944, 4.240),
    ("VLASBEEMD", STOP, 50.889, 4.228),
    ("BOIS-MERLOT", STOP, 50.781, 4.195),
    ("FONTENELLE-HAUTE", STOP, 50.731, 4.170),
    ("PONT-AUX-GRIVES", STATION, 50.676, 4.161),
    ("SART-LE-MOULIN", STOP, 50.622, 4.138),
    ("ROCHEBRUME", STATION, 50.565, 4.120),
    ("VAL-SAULE", STOP, 50.762, 4.440),
    ("CHAMP-PERDRIX", STOP, 50.715, 4.478),
    ("GRAND-FAYS-LEZ-EAUX", STOP, 50.671, 4.530),
    ("MONTARDOISE", STATION, 50.622, 4.570),
]
_NAMES = [name for name, *_ in _PLACES]

_EXPRESS = {name: 60 for name, kind, *_ in _PLACES if kind == STATION} | {"MIDDELHOVE": 180}
_LOCAL = dict.fromkeys(_NAMES, 60) | _EXPRESS
_FAST = ("901", "ZILTHAVEN", "KREEKDAM"), ("901A", "KREEKDAM", "MIDDELHOVE"), ("901", "MIDDELHOVE", "OOSTERMEULE")
_SOUTH = (("902", "NOORDERSCHANS", "ROCHEBRUME"),)
_BRANCH = (
    ("902", "SCHELPDONK", "MIDDELHOVE"),
    ("901", "MIDDELHOVE", "Y.DRIESPRONG"),
    ("903", "Y.DRIESPRONG", "MONTARDOISE"),
)

SMALL = Layout(
    points={name: Point(FIRST_POINT_ID + i, kind, lat, lon) for i, (name, kind, lat, lon) in enumerate(_PLACES)},
    lines={
        "901": _NAMES[:15],
        "901A": ["KREEKDAM", "MIDDELHOVE"],
        "902": [*_NAMES[15:21], "MIDDELHOVE", *_NAMES[21:26]],
        "903": ["Y.DRIESPRONG", *_NAMES[26:]],
    },
    relations=(
        Relation("IC 01", 100, _FAST, 33, _EXPRESS, minute=2, turn_minutes=7),
        Relation("IC 02", 200, _SOUTH, 33, _EXPRESS, minute=20, turn_minutes=6),
        Relation("L 11", 1100, (("901", "ZILTHAVEN", "OOSTERMEULE"),), 25, _LOCAL, minute=5, turn_minutes=6),
        Relation("L 12", 1200, _SOUTH, 25, _LOCAL, minute=23, turn_minutes=8),
        Relation("S3", 3300, _BRANCH, 25, _LOCAL, minute=11, turn_minutes=6),
    ),
    trouble_spots={"MIDDELHOVE": 65, "KERSELAARDE": 45, "FONTENELLE-HAUTE": 55, "POLDERVEEN": 35, "VAL-SAULE": 50},
)
