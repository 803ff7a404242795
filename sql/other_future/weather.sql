-- silver.weather in the other future, which is warmer, wetter and windier.
with marked as (select *, 9 * (getvariable('observed_times') and time > getvariable('moment'))::integer as more from silver.weather)

select * exclude (more) replace (
    temperature_2m + more as temperature_2m, rain + more as rain, wind_speed_10m + more as wind_speed_10m
)
from marked
where time::date <= getvariable('last_day')
