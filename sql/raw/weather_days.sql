-- For each point and day in one file's `readings`, how many hours have all their values.
select op_id, time::date as day, bit_count(bit_or(1 << hour(time))) as hours
from readings
where temperature_2m + rain + snowfall + relative_humidity_2m + wind_speed_10m + weather_code is not null
group by all
