"""Gold: one partition per tier. It is compact, and the datasets are expanded from it batch by batch."""

from functools import partial

from ride_pipeline.store.schema import By, Column, Table

FUTURE_EVENTS = 15
PAST_EVENTS = 15
LINK_SLOTS = 10
WEATHER_VARIABLES = ("temperature_2m", "rain", "snowfall", "relative_humidity_2m", "wind_speed_10m")
TRAVEL_QUANTILES = tuple(range(5, 50, 5))

_SPLIT = Column("split", "VARCHAR", "train or test", values=("train", "test"))
_TRAIN = (
    Column("train_id", "VARCHAR", "The train's number", required=True),
    Column("service_date", "DATE", "The day its journey belongs to", required=True),
)
_LAST_KNOWN_DELAY = Column(
    "last_known_delay", "INTEGER", "Its last delay, raised if its next event is overdue, in seconds", required=True
)

TIERS = Table(
    "gold.tiers",
    "What the tier is, and the fingerprint that its results name.",
    (
        Column("fingerprint", "VARCHAR", "A hash of its snapshots, journeys, network and weather", required=True),
        Column("train_first_day", "DATE", "The first day of the training period"),
        Column("train_last_day", "DATE", "The last day of the training period"),
        Column("test_first_day", "DATE", "The first day of the test period"),
        Column("test_last_day", "DATE", "The last day of the test period"),
        Column("train_snapshots", "INTEGER", "The number of training snapshots"),
        Column("test_snapshots", "INTEGER", "The number of test snapshots"),
        Column("seed", "BIGINT", "The seed that drew them"),
        Column("weather", "BOOLEAN", "False if the weather features are zeros"),
        Column("made_up", "BOOLEAN", "True if the data is made up"),
        Column("missing_months", "VARCHAR[]", "Months of its periods that have no final data"),
        Column("country", "VARCHAR", "The country whose public holidays and weekend the models use; null for none"),
        Column("categories", "VARCHAR[]", "The train categories that are features; null for the RIDE paper's"),
        Column("main_operator", "VARCHAR", "The operator whose trains the operator feature marks"),
    ),
    By.TIER,
)

SNAPSHOTS = Table(
    "gold.snapshots",
    "The moments at which the tier looks at the railway.",
    (
        _SPLIT,
        Column("snapshot", "INTEGER", "Its place in the split, from 0, in time order"),
        Column("ts", "TIMESTAMP", "The moment, on the railway's clock", required=True),
    ),
    By.TIER,
    primary_key=("split", "snapshot"),
    min_rows=1,
)

POINTS = Table(
    "gold.points",
    "The operational points as the tier pinned them, by ascending id.",
    (
        Column("op_id", "INTEGER", "The point's number"),
        Column("op_name", "VARCHAR", "Its name"),
        Column("lat", "DOUBLE", "Latitude, WGS 84"),
        Column("lon", "DOUBLE", "Longitude, WGS 84"),
        Column("embedding", "FLOAT[]", "Its place in the link graph; zeros if it has no link", required=True),
    ),
    By.TIER,
    primary_key=("op_id",),
    min_rows=1,
)

LINKS = Table(
    "gold.links",
    "The links as the tier pinned them, by ascending id.",
    (
        Column("link_id", "INTEGER", "The link's permanent number"),
        Column("u_node_id", "INTEGER", "The point that comes first along its section"),
        Column("v_node_id", "INTEGER", "The point that comes next"),
        Column("line_section_id", "VARCHAR", "The section it lies on"),
        Column("distance_m", "DOUBLE", "Its length along the track, in metres"),
    ),
    By.TIER,
    primary_key=("link_id",),
)

HOURLY_WEATHER = Table(
    "gold.weather",
    "The weather in each hour that has a snapshot. It has no rows if the tier does without weather.",
    (
        Column("time", "TIMESTAMP", "The hour, on the railway's clock"),
        *(Column(name, "FLOAT[]", f"{name} at each of gold.points; NaN where unknown") for name in WEATHER_VARIABLES),
    ),
    By.TIER,
    primary_key=("time",),
)

ACTIVE_JOURNEYS = Table(
    "gold.journeys",
    "The whole journey of each train that is active in a snapshot. Its lists have one item per event.",
    (
        _SPLIT,
        Column("journey", "INTEGER", "Its place in the split, from 0"),
        *_TRAIN,
        Column("train_relation", "VARCHAR", "The relation, such as IC 12"),
        Column("operator", "VARCHAR", "The railway operator"),
        Column("op_id", "INTEGER[]", "The points"),
        Column("event_type", "TINYINT[]", "0 for an arrival, 1 for a departure, 2 for a passage"),
        Column("arr_line_id", "VARCHAR[]", "The lines it arrives on; empty text for none"),
        Column("dep_line_id", "VARCHAR[]", "The lines it departs on; empty text for none"),
        Column("planned_ts", "TIMESTAMP[]", "The planned times"),
        Column("delay_sec", "INTEGER[]", "The delays, in seconds"),
        Column("steps", "SMALLINT[]", "How many items of the route lead on to the next event"),
        Column("route", "INTEGER[]", "Twice a link's id, plus 1 if run from v to u; -1 for a stop; 0 if unknown"),
        Column("category", "VARCHAR", "The kind of train; null for Infrabel, where the relation tells it"),
    ),
    By.TIER,
    primary_key=("split", "journey"),
    min_rows=1,
)

STATE = Table(
    "gold.state",
    "Where each active train is at each snapshot, and the traffic ahead of it. All four datasets are made from it.",
    (
        _SPLIT,
        Column("snapshot", "INTEGER", "The snapshot, in gold.snapshots"),
        Column("journey", "INTEGER", "The journey, in gold.journeys"),
        Column("passed", "SMALLINT", "How many of its events have happened", required=True, between=(0, None)),
        _LAST_KNOWN_DELAY,
        Column(
            "position",
            "SMALLINT",
            "The item of its route that it is on, from 0; -1 before it starts",
            required=True,
            between=(-1, None),
        ),
        Column("link_trains", "SMALLINT[]", "For each of its ten link slots, the trains there (in slot 0, ahead)"),
        Column("link_delay_sum", "INTEGER[]", "The sum of those trains' last known delays, in seconds"),
    ),
    By.TIER,
    primary_key=("split", "snapshot", "journey"),
    min_rows=1,
)

_SLOTS = range(1, FUTURE_EVENTS + 1)
EVAL_TABLE = Table(
    "gold.eval_table",
    "What predictions are scored against: each active train of each test snapshot, and its next 15 events.",
    (
        Column("ts", "TIMESTAMP", "The snapshot"),
        *_TRAIN,
        _LAST_KNOWN_DELAY,
        *(Column(f"future_obs_ts_{n}", "TIMESTAMP", "When that event happened; null past the last") for n in _SLOTS),
        *(Column(f"future_op_id_{n}", "INTEGER", "Its point; -1 past the last") for n in _SLOTS),
        *(
            Column(f"future_event_type_{n}", "TINYINT", "0 arrival, 1 departure, 2 passage; -1 past the last")
            for n in _SLOTS
        ),
        *(
            Column(f"future_delay_{n}", "INTEGER", "Its delay in seconds, the target; null past the last")
            for n in _SLOTS
        ),
    ),
    By.TIER,
    primary_key=("ts", "train_id", "service_date"),
    min_rows=1,
)

_FINITE = 1e38  # the features are 32-bit floats
_FEATURES = (
    Column("name", "VARCHAR", "The feature or target"),
    Column("array_name", "VARCHAR", "The array that it is a column of"),
    Column("norm", "VARCHAR", "zscore, minmax, or null if it is left as it is", values=("zscore", "minmax")),
    Column("sqrt", "BOOLEAN", "Whether the signed square root is taken first"),
    Column("mean", "DOUBLE", "Its mean in training, for a z-score"),
    Column("std", "DOUBLE", "Its sample standard deviation in training, for a z-score", between=(0, _FINITE)),
    Column("min", "DOUBLE", "Its least value in training, for min-max"),
    Column("max", "DOUBLE", "Its greatest value in training, for min-max"),
    Column(
        "sample_min",
        "DOUBLE",
        "Its least scaled value in an evenly spread sample of training snapshots",
        required=True,
        between=(-_FINITE, _FINITE),
        plausible=(-200, None),
    ),
    Column(
        "sample_max",
        "DOUBLE",
        "Its greatest scaled value in that sample",
        required=True,
        between=(-_FINITE, _FINITE),
        plausible=(None, 200),
    ),
)
_dataset = partial(Table, columns=_FEATURES, by=By.TIER, primary_key=("array_name", "name"))

TABULAR = _dataset(
    "gold.tabular",
    "The tabular dataset, 452 features for each train and snapshot: its columns and how they are scaled.",
)

SEQUENTIAL = _dataset(
    "gold.sequential",
    "The sequential dataset, the same features as static, past and future arrays: its columns and their scaling.",
)

GRAPH = _dataset(
    "gold.graph",
    "The graph dataset, a graph of trains and stations for each snapshot: its columns and how they are scaled.",
)

GRAPH_EVENT = Table(
    "gold.graph_event",
    "The graph-event dataset: how long trains took from one event to the next in training, in seconds.",
    (
        Column("from_op_id", "INTEGER", "The first event's point"),
        Column("from_type", "VARCHAR", "Its type"),
        Column("dep_line_id", "VARCHAR", "Its departure line; empty text for none"),
        Column("to_op_id", "INTEGER", "The next event's point"),
        Column("to_type", "VARCHAR", "Its type"),
        Column("arr_line_id", "VARCHAR", "Its arrival line; empty text for none"),
        Column("category", "VARCHAR", "The train's category; the text nan if missing or unknown"),
        Column("n", "BIGINT", "The number of journeys", required=True, between=(1, None)),
        *(Column(name, "DOUBLE", f"The {name} travel time") for name in ("min", "max", "mean", "median")),
        *(Column(f"q{q:02}", "DOUBLE", f"The {q}% quantile") for q in TRAVEL_QUANTILES),
    ),
    By.TIER,
    primary_key=("from_op_id", "from_type", "dep_line_id", "to_op_id", "to_type", "arr_line_id", "category"),
)
