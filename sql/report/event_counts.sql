-- The benchmark's events, counted by year and delay, by month, and by type.
select year, delay_sec / 60 as delay_min, month, event_type, count(*) as count, avg(seconds) / 60 as mean_delay_min
from (
    select year(service_date) as year, date_trunc('month', service_date) as month, event_type, delay_sec, delay_sec as seconds
    from silver.events
)
group by grouping sets ((year, delay_sec), month, event_type)
order by year, delay_min, month, event_type
