-- Each day's journeys against the median of the same weekday, on the other days with trains within eight weeks.
-- nearby_days has the published months around this one. A day without trains counts only between days that have
-- some, so the rest of a month in progress is not missing.
with own as (
    select service_date, count(*) as trains from silver.journeys group by all
),

month as (
    select date_trunc('month', min(service_date))::date as first_day, last_day(min(service_date)) as last_day from own
),

known as (
    from own union all from nearby_days
),

covered as (
    select greatest(min(service_date), first_day) as from_day, least(max(service_date), last_day) as to_day
    from known, month
    where service_date between first_day - 3 and last_day + 3
    group by first_day, last_day
),

days as (
    select service_date, coalesce(trains, 0) as trains
    from (select unnest(generate_series(from_day, to_day, interval 1 day))::date as service_date from covered)
    left join own using (service_date)
)

select
    days.service_date,
    dayname(days.service_date) as weekday,
    days.trains,
    median(known.trains) as usual_trains,
    floor(100 * days.trains / usual_trains) / 100 as share_of_usual
from days
join known
    on (known.service_date - days.service_date) % 7 = 0 and abs(known.service_date - days.service_date) between 7 and 56
group by days.service_date, days.trains
