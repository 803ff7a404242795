-- The months' punctuality in each kind of weather, added up.
select
    weather,
    sum(measured)::bigint as measured,
    100 * sum(on_time) / sum(measured) as on_time_pct,
    sum(mean_delay_sec * measured) / sum(measured) / 60 as mean_delay_min
from months_by_weather
where measured > 0
group by weather
order by 2 desc, weather
