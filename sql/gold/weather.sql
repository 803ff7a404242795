-- The weather in `hours` at `points`, with the place of each in its list.
select hour, point, temperature_2m, rain, snowfall, relative_humidity_2m, wind_speed_10m
from silver.weather
join hours using (time)
join points using (op_id)
