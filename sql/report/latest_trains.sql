-- The trains of a day that were latest at some point.
select
    train_id || coalesce(', ' || train_relation, '') as "Train",
    strftime(start_planned_ts, '%H:%M') as "From",
    round(max_delay_sec / 60) as "Delay (min)"
from silver.journeys
where service_date = $day
order by max_delay_sec desc, train_id
limit 18
