-- The daily punctuality, added up by $period: day, month, or null for all days.
-- A folder that lacks silver.trips has no `measured`, since every journey of the benchmark has a delay.
select
    date_trunc($period::varchar, service_date) as period,
    sum(journeys)::bigint as trains,
    sum(measured)::bigint as measured,
    coalesce(sum(cancelled), 0)::bigint as cancelled,
    100 * sum(on_time) / nullif(sum(measured), 0) as on_time_pct,
    sum(mean_delay_sec * measured) / nullif(sum(measured), 0) / 60 as mean_delay_min,
    100 * sum(on_time_at_destination) / nullif(sum(arrived), 0) as at_destination_pct
from (select * replace (coalesce(measured, journeys) as measured) from silver.punctuality_by_day)
left join (
    select service_date, count(on_time_at_destination) as arrived from silver.trips group by service_date
) using (service_date)
group by period
order by period
