-- silver.events for TIDES.
select
    train_id,
    service_date,
    event_seq,
    op_id,
    event_type,
    null::varchar as arr_line_id,
    null::varchar as dep_line_id,
    planned_ts,
    observed_ts,
    delay_sec,
    false as provisional
from kept
join tides_trips using (journey)
order by journey, event_seq
