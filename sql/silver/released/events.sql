-- The release's events in our columns. A journey's order is that of the file.
select
    train_id::varchar as train_id,
    days.service_date,
    (row_number() over (partition by days.service_date, train_id order by file_row_number))::integer as event_seq,
    op_id::integer as op_id,
    event_type,
    arr_line_id::varchar as arr_line_id,
    dep_line_id::varchar as dep_line_id,
    planned_ts::timestamp as planned_ts,
    observed_ts::timestamp as observed_ts,
    delay_sec::integer as delay_sec,
    false as provisional
from release_events
join release_days as days on days.written_as = release_events.service_date
order by days.service_date, train_id, event_seq
