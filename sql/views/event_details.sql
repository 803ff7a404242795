-- A stop as its arrival and its departure, and any other visit as a passage, each with its point and the weather.
-- There is no WHERE: it would make DuckDB expect few events, and hold them all in memory for the join.
with typed as (
    select
        *,
        unnest(case
            when stop_status = 'Skipped' then []
            when is_stop is not true then ['P']
            when arrives and departs then ['A', 'D']
            when arrives then ['A']
            when departs then ['D']
        end) as event_type
    from (
        select
            *,
            coalesce(planned_arrival, observed_arrival) is not null as arrives,
            coalesce(planned_departure, observed_departure) is not null as departs
        from silver.stop_visits
    )
),

events as (
    select
        train_id,
        service_date,
        first_event_seq + (event_type = 'D' and arrives)::integer as event_seq,
        op_id,
        event_type,
        case when event_type <> 'D' then arr_line_id end as arr_line_id,
        case when event_type <> 'A' then dep_line_id end as dep_line_id,
        case when by_departure then planned_departure else planned_arrival end as planned_ts,
        case when by_departure then observed_departure else observed_arrival end as observed_ts,
        case when by_departure then departure_delay_sec else arrival_delay_sec end as delay_sec,
        provisional,
        op_name,
        relation,
        operator
    from (
        -- A passage has its arrival's times, unless only its departure is known.
        select *, event_type = 'D' or (
            event_type = 'P' and observed_arrival is null and (observed_departure is not null or not arrives)
        ) as by_departure
        from typed
    )
)

select
    events.* exclude (relation, operator),
    op_type,
    lat,
    lon,
    relation as train_relation,
    operator,
    weather.* exclude (op_id, time)
from events
left join silver.op_nodes on op_nodes.op_id = events.op_id
left join silver.weather on weather.op_id = events.op_id and weather.time = date_trunc('hour', observed_ts)
