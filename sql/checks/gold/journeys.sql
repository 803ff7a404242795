-- Whether each journey's lists fit together.
select
    split,
    train_id,
    service_date,
    (len(delay_sec) = len(planned_ts) and list_sum(steps) = len(route) and steps[-1] = 0) is true as lists_agree,
    -- Null from the first step back on. Comparing with the sorted list takes four times as long.
    list_reduce(planned_ts, lambda before, ts: if(before <= ts, ts, null), timestamp '-infinity') is not null
        as planned_in_order
from gold.journeys
