-- Each day's journeys that ended less than six minutes late, which is Infrabel's threshold.
select
    service_date,
    count(*) as journeys,
    count(*) filter (delay_sec < 360) as on_time,
    100 * on_time / count(*) as on_time_pct,
    avg(delay_sec) as mean_delay_sec,
    bool_or(provisional) as provisional
from (select *, date_diff('second', end_planned_ts, end_observed_ts) as delay_sec from silver.journeys)
group by service_date
order by service_date
