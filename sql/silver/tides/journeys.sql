-- The journeys that are kept, with their category and without their paths, in the order of their events.
select
    train_id,
    service_date,
    relation as train_relation,
    null::varchar as operator,
    null::varchar as relation_direction,
    summaries.* exclude (journey),
    false as provisional,
    category
from (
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
    from kept
    group by journey
) as summaries
join tides_trips using (journey)
order by journey
