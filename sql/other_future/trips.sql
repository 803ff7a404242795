-- silver.trips in the other future.
select trips.* replace (
    final_delay_sec + if(unfinished, later_sec, 0) as final_delay_sec,
    max_delay_sec + if(unfinished, later_sec, 0) as max_delay_sec,
    measured_delay_sec + if(unfinished, later_sec, 0) as measured_delay_sec
)
from silver.trips
left join trains using (train_id, service_date)
where service_date <= getvariable('last_day') and left_out is not true
