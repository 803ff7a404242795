-- The hours at each point, counted by the rounded value of each weather variable in turn.
select *, count(*) as count
from (
    select
        round(temperature_2m::double, 1) as temperature,
        round(rain::double, 1) as rain,
        round(snowfall::double, 2) as snowfall,
        round(relative_humidity_2m::double) as humidity,
        round(wind_speed_10m::double, 1) as wind,
        weather_code as code
    from silver.weather
)
group by grouping sets (temperature, rain, snowfall, humidity, wind, code)
