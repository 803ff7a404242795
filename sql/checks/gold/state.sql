-- Each row against its snapshot and its journey.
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
    journey,
    (appears <= ts and ts < ends + interval 5 minute) is true as is_active,
    ((passed > 0) = (starts <= ts) and (passed = events) = (ends <= ts)) is true as no_future_in_past
from gold.state
left join gold.snapshots using (split, snapshot)
left join journeys using (split, journey)
