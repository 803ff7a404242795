-- silver.stop_visits in the other future.
with marked as (
    select
        stop_visits.*,
        coalesce(observed_arrival, observed_departure) > getvariable('moment') as to_arrive,
        coalesce(observed_departure, observed_arrival) > getvariable('moment') as to_leave,
        coalesce(later_sec, 0) as later
    from silver.stop_visits
    left join trains using (train_id, service_date)
    where service_date <= getvariable('last_day') and left_out is not true
)

select * exclude (to_arrive, to_leave, later) replace (
    observed_arrival + to_seconds(if(to_arrive, later, 0)) as observed_arrival,
    observed_departure + to_seconds(if(to_leave, later, 0)) as observed_departure,
    arrival_delay_sec + if(to_arrive, later, 0) as arrival_delay_sec,
    departure_delay_sec + if(to_leave, later, 0) as departure_delay_sec,
    case when to_arrive and getvariable('later_lines') then 'other' else arr_line_id end as arr_line_id,
    case when to_leave and getvariable('later_lines') then 'other' else dep_line_id end as dep_line_id
)
from marked
