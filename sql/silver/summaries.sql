-- The first and last event of each journey that is kept, and the range of its delays.
select
    journey,
    arg_min(op_id, rowid) as start_op_id,
    arg_max(op_id, rowid) as end_op_id,
    min(planned_ts) as start_planned_ts,
    max(planned_ts) as end_planned_ts,
    min(observed_ts) as start_observed_ts,
    arg_max_null(observed_ts, rowid) as end_observed_ts,
    count(*)::integer as events_count,
    max(date_diff('second', planned_ts, observed_ts))::integer as max_delay_sec,
    min(date_diff('second', planned_ts, observed_ts))::integer as min_delay_sec
from split
group by journey
