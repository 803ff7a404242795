-- Facts about each point's month of weather.
with judged as (
    select
        op_id,
        time,
        temperature_2m not between -40 and 50
        or rain not between 0 and 150
        or snowfall not between 0 and 50
        or relative_humidity_2m not between 0 and 100
        or wind_speed_10m not between 0 and 250
        or weather_code not between 0 and 99 as implausible
    from bronze.weather
)
select
    op_id,
    count(*) filter (op_id is null or time is null or epoch_us(time) % 3600000000 != 0) as rows_without_key,
    count(*) filter (implausible) as implausible_hours,
    min(time) filter (implausible) as first_implausible
from judged
group by op_id
