-- silver.events in the other future. An arrival names the line of the departure after it, so that changes with it.
with marked as (
    select
        events.*,
        (event_seq > passed) is true as ahead,
        (event_seq = passed and event_seq < events_count and event_type = 'A') is true as standing,
        coalesce(later_sec, 0) * ahead::integer as later
    from silver.events
    left join trains using (train_id, service_date)
    where service_date <= getvariable('last_day') and left_out is not true and (event_seq > most_events) is not true
)

select * exclude (ahead, standing, later) replace (
    observed_ts + to_seconds(later) as observed_ts,
    delay_sec + later as delay_sec,
    case when ahead and getvariable('later_lines') then 'other' else arr_line_id end as arr_line_id,
    case when (ahead or standing) and getvariable('later_lines') then 'other' else dep_line_id end as dep_line_id
)
from marked
