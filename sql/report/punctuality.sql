-- The journeys' delay at their last event: in all, and by day, month, hour and type of train.
with ended as (
    select
        service_date as day,
        date_trunc('month', service_date)::date as month,
        hour(end_planned_ts) as hour,
        case
            when regexp_matches(train_relation, '^S\d') then 'S'
            else coalesce(nullif(split_part(train_relation, ' ', 1), ''), 'unknown')
        end as train_type,
        date_diff('second', end_planned_ts, end_observed_ts) as delay_sec
    from silver.journeys
)

select
    day,
    month,
    hour,
    train_type,
    grouping(day, month, hour, train_type) = 15 as is_total,
    count(*) as journeys,
    100 * avg((delay_sec < $late_sec)::integer) as on_time_pct,
    avg(delay_sec) / 60 as mean_delay_min
from ended
group by grouping sets ((), day, month, hour, train_type)
order by day, month, hour, journeys desc, train_type
