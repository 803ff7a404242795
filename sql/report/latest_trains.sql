-- The trains of a day that were latest at some point. A month that lacks silver.trips has the benchmark's journeys.
with trains as (
    select train_id, relation, planned_departure, max_delay_sec from silver.trips where service_date = $day
    union all
    select train_id, train_relation, start_planned_ts, max_delay_sec
    from silver.journeys
    where service_date = $day and not exists (from silver.trips where service_date = $day)
)

select
    train_id || coalesce(', ' || relation, '') as "Train",
    strftime(planned_departure, '%H:%M') as "Due out",
    round(max_delay_sec / 60) as "Delay (min)"
from trains
where max_delay_sec is not null
order by max_delay_sec desc, train_id
limit 18
