-- The punctuality in each kind of weather.
select weather, unnest(punctuality(trip_weather))
from silver.trip_weather
group by weather
order by weather
