-- Facts about each point's day of weather.
select
    op_id,
    time::date as day,
    count(*) as rows,
    bit_count(bit_or(1 << hour(time))) as hours,
    count(*) - count(temperature_2m + rain + snowfall + relative_humidity_2m + wind_speed_10m + weather_code)
        as incomplete_hours
from silver.weather
group by all
