-- The events of the benchmark, in travel order. A journey keeps the clock that it starts on, so that the difference of
-- two of its times is time that passed, also on the nights when clocks change.
select
    journey,
    (row_number() over (partition by journey order by place))::integer as event_seq,
    call,
    train_id,
    service_date,
    op_id,
    event_type,
    null::varchar as arr_line_id,
    null::varchar as dep_line_id,
    planned + start_offset as planned_ts,
    observed + start_offset as observed_ts,
    date_diff('second', planned, observed)::integer as delay_sec,
    provisional
from source_events
anti join rejected using (journey)
join trains using (journey)
where left_out is null
order by journey, event_seq
