-- The first and last event of each journey that is kept, and the range of its delays.
select
    journey,
    arg_min(op_id, event_seq) as start_op_id,
    arg_max(op_id, event_seq) as end_op_id,
    min(planned_ts) as start_planned_ts,
    max(planned_ts) as end_planned_ts,
    min(observed_ts) as start_observed_ts,
    arg_max_null(observed_ts, event_seq) as end_observed_ts,
    count(*)::integer as events_count,
    max(delay_sec) as max_delay_sec,
    min(delay_sec) as min_delay_sec
from split
group by journey
