"""Views for analysts, over silver."""

from ride_pipeline.store.schema import Column, Table, View
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline.store.tables.weather import WEATHER


def _of(table: Table, *names: str) -> tuple[Column, ...]:
    return tuple(table.columns[table.names.index(name)] for name in names)


def _punctuality(counted: str) -> tuple[Column, ...]:
    return (
        Column("on_time", "BIGINT", f"The {counted} less than six minutes late"),
        Column("on_time_pct", "DOUBLE", "Those on time, in %"),
        Column("mean_delay_sec", "DOUBLE", "The mean delay, in seconds; an early train counts as negative"),
    )


_JOURNEYS = (Column("journeys", "BIGINT", "The number of journeys"), *_punctuality("journeys that ended"))

EVENT_DETAILS = View(
    "silver.event_details",
    "Each event with its point's name and place, its train's relation, and the weather of the clock hour in which it "
    "was observed. The weather is null where there is none.",
    (
        *EVENTS.columns,
        *_of(OP_NODES, "op_name", "op_type", "lat", "lon"),
        *_of(JOURNEYS, "train_relation", "operator"),
        *_of(WEATHER, "temperature_2m", "rain", "snowfall", "relative_humidity_2m", "wind_speed_10m", "weather_code"),
    ),
)

PUNCTUALITY_BY_DAY = View(
    "silver.punctuality_by_day",
    "The punctuality of each service day, by each journey's delay at its last event.",
    (*_of(JOURNEYS, "service_date"), *_JOURNEYS, *_of(JOURNEYS, "provisional")),
)

PUNCTUALITY_BY_RELATION = View(
    "silver.punctuality_by_relation",
    "The punctuality of each relation, by each journey's delay at its last event.",
    (*_of(JOURNEYS, "train_relation"), *_JOURNEYS),
)

PUNCTUALITY_BY_STATION = View(
    "silver.punctuality_by_station",
    "The punctuality of the trains that reach each point. Passages count, since a short stop is timed as one.",
    (
        *_of(OP_NODES, "op_id", "op_name", "op_type", "lat", "lon"),
        Column("arrivals", "BIGINT", "The number of arrivals and passages"),
        *_punctuality("arrivals and passages"),
    ),
)

LINK_TRAFFIC = View(
    "silver.link_traffic",
    "The traffic on each link, both ways together, and the delay gained on it. What a train gains between two events "
    "is shared among the links of its path by their length.",
    (
        *_of(NODE_LINKS, "link_id", "u_node_id", "v_node_id"),
        Column("u_name", "VARCHAR", "The name of the point that comes first along the section"),
        Column("v_name", "VARCHAR", "The name of the point that comes next"),
        *_of(LINE_SECTIONS, "line_id"),
        *_of(NODE_LINKS, "distance_m", "is_current"),
        Column("trains", "BIGINT", "How often a train ran along it"),
        Column("delay_gained_sec", "DOUBLE", "The delay that they gained on it in all, less what they recovered, in s"),
        Column("mean_delay_gained_sec", "DOUBLE", "The same for each train; null if there was none"),
    ),
)
