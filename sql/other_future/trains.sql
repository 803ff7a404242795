-- How each train's future changes: how much later it is, whether it runs at all, and how many of its events are left.
with in_benchmark as (
    select
        train_id,
        service_date,
        count(*) filter (observed_ts <= getvariable('moment')) as passed,
        count(*) as events_count,
        min(planned_ts) as start
    from silver.events
    where service_date between getvariable('first_day') and getvariable('last_day')
    group by all
),

in_source as (
    select
        train_id,
        service_date,
        count(*) filter (least(observed_arrival, observed_departure) <= getvariable('moment')) as passed,
        min(least(planned_arrival, planned_departure)) as start,
        max(greatest(observed_arrival, observed_departure)) > getvariable('moment') as unfinished
    from silver.stop_visits
    where service_date between getvariable('first_day') and getvariable('last_day')
    group by all
)

select
    train_id,
    service_date,
    case when getvariable('observed_times') then 120 + 60 * (hash(train_id) % 7)::integer else 0 end as later_sec,
    getvariable('later_trains') and coalesce(in_benchmark.passed, in_source.passed) = 0
        and coalesce(in_benchmark.start, in_source.start) > getvariable('moment') + to_seconds(getvariable('notice_sec'))
        as left_out,
    in_benchmark.passed,
    events_count,
    case when getvariable('later_stops') then in_benchmark.passed + getvariable('events') end as most_events,
    unfinished
from in_benchmark
full join in_source using (train_id, service_date)
