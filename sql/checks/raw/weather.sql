-- Facts about each weather file in raw.
select
    file,
    origin,
    list_has_all(
        header,
        ['op_id', 'time', 'temperature_2m', 'rain', 'snowfall', 'relative_humidity_2m', 'wind_speed_10m', 'weather_code']
    ) as has_columns,
    len(days) > 0 as covers_a_day
from raw.weather
