-- The release's events in our columns. A journey's order is that of the file.
select
    train_id,
    service_date,
    row_number() over (partition by service_date, train_id order by file_row_number) as event_seq,
    op_id,
    event_type,
    arr_line_id,
    dep_line_id,
    planned_ts,
    observed_ts,
    delay_sec,
    false as provisional
from release_events
order by service_date, train_id, event_seq
