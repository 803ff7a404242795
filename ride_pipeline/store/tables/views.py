"""Views for analysts, over silver. A view may use those before it."""

from ride_pipeline.store.schema import Column, Table, View
from ride_pipeline.store.tables.network import LINE_SECTIONS, NODE_LINKS, OP_NODES
from ride_pipeline.store.tables.silver import EVENTS, JOURNEYS
from ride_pipeline.store.tables.trips import TRIPS
from ride_pipeline.store.tables.weather import VARIABLES, WEATHER


def _of(table: Table, *names: str) -> tuple[Column, ...]:
    return tuple(table.columns[table.names.index(name)] for name in names)


_PUNCTUALITY = (
    Column("journeys", "BIGINT", "The number of trips"),
    Column("on_time", "BIGINT", "Those on time where the railway measures punctuality"),
    Column("on_time_pct", "DOUBLE", "Those on time, in % of those measured"),
    Column("mean_delay_sec", "DOUBLE", "The mean delay there, in seconds; an early train counts as negative"),
)
_AT_DESTINATION = (
    Column("measured", "BIGINT", "The trips whose delay is known where the railway measures punctuality"),
    Column("on_time_at_destination", "BIGINT", "The trips on time at their destination"),
    Column("on_time_at_destination_pct", "DOUBLE", "The same, in % of those whose delay there is known"),
    Column("mean_final_delay_sec", "DOUBLE", "The mean delay at the destination, in seconds"),
    Column("cancelled", "BIGINT", "The trips that the source lists as cancelled"),
)
_DELAY_GAINED = (
    Column("delay_gained_sec", "DOUBLE", "The delay that they gained there in all, less what they recovered, in s"),
    Column("mean_delay_gained_sec", "DOUBLE", "The same for each train; null if there was none"),
)

EVENT_DETAILS = View(
    "silver.event_details",
    "Each arrival, departure and passage in silver.stop_visits, with its point's name and place, its train's "
    "relation, and the weather of the clock hour in which it was observed. The weather is null where there is none.",
    (
        *EVENTS.columns,
        *_of(OP_NODES, "op_name", "op_type", "lat", "lon"),
        *_of(JOURNEYS, "train_relation", "operator"),
        *_of(WEATHER, *VARIABLES),
    ),
)

TRIP_WEATHER = View(
    "silver.trip_weather",
    "Each trip with the weather where its punctuality is measured, in the clock hour of its planned arrival there.",
    (
        *TRIPS.columns,
        Column(
            "weather",
            "VARCHAR",
            "The first that holds of snow, heavy rain (2.5 mm an hour), rain, strong wind (39 km/h), frost, dry "
            "and unknown",
        ),
        *_of(WEATHER, *VARIABLES),
    ),
)

PUNCTUALITY_BY_DAY = View(
    "silver.punctuality_by_day",
    "The punctuality of each service day: as the railway measures it, and at the destination.",
    (*_of(TRIPS, "service_date"), *_PUNCTUALITY, *_of(TRIPS, "provisional"), *_AT_DESTINATION),
)

PUNCTUALITY_BY_RELATION = View(
    "silver.punctuality_by_relation",
    "The punctuality of each relation: as the railway measures it, and at the destination.",
    (*_of(JOURNEYS, "train_relation"), *_PUNCTUALITY, *_AT_DESTINATION),
)

PUNCTUALITY_BY_WEATHER = View(
    "silver.punctuality_by_weather",
    "The punctuality in each kind of weather: as the railway measures it, and at the destination.",
    (*_of(TRIP_WEATHER, "weather"), *_PUNCTUALITY, *_AT_DESTINATION),
)

PUNCTUALITY_BY_STATION = View(
    "silver.punctuality_by_station",
    "The punctuality of the trains that stop at each point. Those that run through it or start there do not count.",
    (
        *_of(OP_NODES, "op_id", "op_name", "op_type", "lat", "lon"),
        Column("arrivals", "BIGINT", "The arrivals at a stop whose delay is known"),
        Column("on_time", "BIGINT", "Those within the railway's threshold"),
        Column("on_time_pct", "DOUBLE", "Those on time, in %"),
        Column("mean_delay_sec", "DOUBLE", "The mean delay on arrival, in seconds; an early train counts as negative"),
    ),
)

LINK_TRAFFIC = View(
    "silver.link_traffic",
    "The traffic on each link, both ways together, and the delay gained running on it: silver.link_days added up.",
    (
        *_of(NODE_LINKS, "link_id", "u_node_id", "v_node_id"),
        Column("u_name", "VARCHAR", "The name of the point that comes first along the section"),
        Column("v_name", "VARCHAR", "The name of the point that comes next"),
        *_of(LINE_SECTIONS, "line_id"),
        *_of(NODE_LINKS, "distance_m", "is_current"),
        Column("trains", "BIGINT", "How often a train ran along it between two known delays"),
        *_DELAY_GAINED,
    ),
)

TIME_LOST = View(
    "silver.time_lost",
    "The delay gained standing at each point and running on each link, worst first. It adds up to that of all trips.",
    (
        Column("kind", "VARCHAR", "standing or running"),
        Column("place", "VARCHAR", "The point's name, or the link's two points and its line"),
        Column("op_id", "INTEGER", "The point, for standing"),
        Column("link_id", "INTEGER", "The link, for running; null where no path is known"),
        Column("trains", "BIGINT", "How often a train stood or ran there between two known delays"),
        *_DELAY_GAINED,
    ),
)

STATIONS = View(
    "silver.stations",
    "Each point with its names, and whether it is a passenger station.",
    (
        *_of(OP_NODES, "op_id", "op_name"),
        Column("name", "VARCHAR", "Its everyday name, in the language of the place"),
        Column("french_name", "VARCHAR", "Its French name in Infrabel's list"),
        Column("dutch_name", "VARCHAR", "Its Dutch name in Infrabel's list"),
        *_of(OP_NODES, "op_type"),
        Column(
            "is_passenger_station",
            "BOOLEAN",
            "True for a station or halt, false for a junction, yard or the like, null if nothing tells",
        ),
        *_of(OP_NODES, "lat", "lon", "is_current"),
    ),
)

STATION_NAMES = View(
    "silver.station_names",
    "Every name by which station('...') finds a point: French, Dutch, everyday and English.",
    (
        *_of(OP_NODES, "op_id"),
        Column("name", "VARCHAR", "One of its names"),
        Column("spelling", "VARCHAR", "That name in capitals, without accents, spaces or punctuation"),
    ),
)

COVERAGE = View(
    "silver.coverage",
    "Each day from the first to the last with trains, and whether its data is complete.",
    (
        *_of(TRIPS, "service_date"),
        Column(
            "status",
            "VARCHAR",
            "final; provisional, from a daily file; missing; benchmark only, from the RIDE authors' release, which "
            "lacks the trains that their cleaning dropped; or not built, until the next `ride build`",
        ),
        Column("trips", "BIGINT", "The day's rows in silver.trips"),
    ),
)
