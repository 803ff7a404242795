-- `source_visits` of a month of the authors' release, put back together from its events.
-- A passage there has one time, the arrival's, and may have been a stop with equal planned times.
select
    service_date,
    train_id,
    event_seq as position,
    op_id,
    null::varchar as op_name,
    case when event_type <> 'P' then true end as is_stop,
    null::varchar as stop_status,
    case when event_type <> 'D' then planned_ts end as planned_arrival,
    case when event_type <> 'A' then planned_ts when departs then next_planned_ts end as planned_departure,
    case when event_type <> 'D' then observed_ts end as observed_arrival,
    case when event_type = 'D' then observed_ts when departs then next_observed_ts end as observed_departure,
    null::integer as stated_arrival_delay_sec,
    null::integer as stated_departure_delay_sec,
    arr_line_id,
    case when departs then next_dep_line_id else dep_line_id end as dep_line_id
from (
    -- Events lie in travel order, so these windows need no sort.
    select
        *,
        event_type = 'A' and lead(event_type) over () = 'D' and lead(op_id) over () = op_id
        and lead(event_seq) over () > 1 as departs,
        event_type = 'D' and lag(event_type) over () = 'A' and lag(op_id) over () = op_id
        and event_seq > 1 as has_arrived,
        lead(planned_ts) over () as next_planned_ts,
        lead(observed_ts) over () as next_observed_ts,
        lead(dep_line_id) over () as next_dep_line_id
    from silver.events
)
where has_arrived is not true
