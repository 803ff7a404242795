-- Each row against its snapshot and its journey. A batch of rows is summed up by its snapshot.
with journeys as (
    select
        split,
        journey,
        len(planned_ts) as events,
        least(planned_ts[1] - interval 5 minute, planned_ts[1] + to_seconds(delay_sec[1])) as appears,
        planned_ts[1] + to_seconds(delay_sec[1]) as starts,
        planned_ts[-1] + to_seconds(delay_sec[-1]) as ends
    from gold.journeys
)
select
    split,
    snapshot,
    count(*) - count(distinct journey) as repeated_trains,
    bool_and(coalesce(appears <= ts and ts < ends + interval 5 minute, false)) as all_active,
    bool_and(coalesce((passed > 0) = (starts <= ts) and (passed = events) = (ends <= ts), false)) as no_future_in_past
from gold.state
left join gold.snapshots using (split, snapshot)
left join journeys using (split, journey)
group by all
