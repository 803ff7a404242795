-- A stop as its arrival and its departure, and any other visit as a passage, each with its point and the weather.
with events as (
    select
        train_id,
        service_date,
        first_event_seq as event_seq,
        op_id,
        if(is_stop, 'A', 'P') as event_type,
        arr_line_id,
        if(is_stop, null, dep_line_id) as dep_line_id,
        if(as_departure, planned_departure, planned_arrival) as planned_ts,
        if(as_departure, observed_departure, observed_arrival) as observed_ts,
        if(as_departure, departure_delay_sec, arrival_delay_sec) as delay_sec,
        provisional,
        op_name,
        relation
    from (
        select *, is_stop is not true and observed_arrival is null
            and (observed_departure is not null or planned_arrival is null) as as_departure
        from silver.stop_visits
    )
    where stop_status is distinct from 'Skipped'
        and (is_stop is not true or coalesce(planned_arrival, observed_arrival) is not null)
    union all
    select
        train_id,
        service_date,
        first_event_seq + (coalesce(planned_arrival, observed_arrival) is not null)::integer,
        op_id,
        'D',
        null,
        dep_line_id,
        planned_departure,
        observed_departure,
        departure_delay_sec,
        provisional,
        op_name,
        relation
    from silver.stop_visits
    where stop_status is distinct from 'Skipped'
        and is_stop and coalesce(planned_departure, observed_departure) is not null
)

select
    events.* exclude (relation),
    op_type,
    lat,
    lon,
    events.relation as train_relation,
    operator,
    weather.* exclude (op_id, time)
from events
left join silver.op_nodes on op_nodes.op_id = events.op_id
left join silver.trips on trips.service_date = events.service_date and trips.train_id = events.train_id
left join silver.weather on weather.op_id = events.op_id and weather.time = date_trunc('hour', observed_ts)
