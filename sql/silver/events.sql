-- The cleaned events. `split` is in travel order.
select
    train_id,
    service_date,
    event_seq,
    op_id,
    event_type::varchar as event_type,
    arr_line_id,
    dep_line_id,
    planned_ts,
    observed_ts,
    delay_sec,
    provisional
from split
