-- Whether bronze has every value of every hour of the `covered` days, and no other day. Then silver is the same.
select coalesce(bool_and(hours is not distinct from 24 and is_covered is true and complete = hours), false)
from (
    select
        op_id,
        time::date as day,
        count(*) as hours,
        count(temperature_2m + rain + snowfall + relative_humidity_2m + wind_speed_10m + weather_code) as complete
    from bronze.weather
    group by all
)
full join (select *, true as is_covered from covered) using (op_id, day)
