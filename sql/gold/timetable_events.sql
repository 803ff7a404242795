-- The planned events of the timetable's `day_trips`, by journey, at the stations that silver knows.
-- Stop times become events by the rules of sql/silver/tides/source_events.sql, so that they match those of the trains as run.
with calls as (
    select
        service_date,
        trip_id,
        stop_sequence,
        op_id,
        coalesce(arrival_time, departure_time) as arrival,
        coalesce(departure_time, arrival_time) as departure,
        row_number() over trip = 1 as is_first,
        lead(op_id) over trip is null as is_last
    from day_trips
    join stop_times using (trip_id)
    join bronze.stops using (stop_id)
    join silver.op_nodes on op_nodes.stop_id = station_id
    where coalesce(arrival_time, departure_time) is not null
    window trip as (partition by service_date, trip_id order by stop_sequence)
),

events as (
    select *, 0 as event_type, arrival as time from calls where not is_first and (is_last or arrival < departure)
    union all
    select *, 1, departure from calls where not is_last and (is_first or arrival < departure)
    union all
    select *, 2, arrival from calls where not is_first and not is_last and arrival >= departure
),

-- A train goes by the name under which it has run before, which TIDES files may take from either column.
named as (
    select
        service_date,
        trip_id,
        route_id as relation,
        case when trip_id in (from earlier_trains) then trip_id else coalesce(trip_short_name, trip_id) end as train_id
    from day_trips
)

select
    service_date, trip_id, train_id, relation, op_id, event_type::tinyint as event_type,
    epoch(service_date)::bigint + time as planned
from events
join named using (service_date, trip_id)
order by service_date, trip_id, stop_sequence, event_type
