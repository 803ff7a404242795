-- Punctuality by the hour of the planned arrival, and by category of train, the commonest first.
select
    hour,
    coalesce(category, 'Unknown') as category,
    grouping(hour) = 0 as by_hour,
    count(*) as measured,
    100 * avg(on_time::integer) as on_time_pct,
    avg(measured_delay_sec) / 60 as mean_delay_min
from silver.trips
where on_time is not null
group by grouping sets (hour, category)
order by hour, measured desc, category
