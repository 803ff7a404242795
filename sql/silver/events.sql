-- The cleaned events. `split` is in travel order, and a window over () keeps that order without sorting.
select
    train_id,
    service_date,
    (
        place - last_value(case when starts then place end ignore nulls) over (rows unbounded preceding) + 1
    )::integer as event_seq,
    op_id,
    event_type::varchar as event_type,
    arr_line_id,
    dep_line_id,
    planned_ts,
    observed_ts,
    date_diff('second', planned_ts, observed_ts)::integer as delay_sec,
    provisional
from (
    select *, row_number() over () as place, journey is distinct from lag(journey) over () as starts
    from split
)
