-- Each day from the first to the last with trains, and how far its figures can be relied on.
with days as (
    select
        service_date,
        count(*) as trips,
        case
            when bool_or(provisional) then 'provisional'
            when bool_or(source = 'release') then 'benchmark only'
            else 'final'
        end as status
    from silver.trips
    group by service_date
),

known as (
    from days
    union all
    select distinct service_date, 0, 'not built' from silver.journeys anti join days using (service_date)
)

select service_date, coalesce(status, 'missing') as status, coalesce(trips, 0) as trips
from (
    select unnest(generate_series(min(service_date), max(service_date), interval 1 day))::date as service_date
    from known
)
left join known using (service_date)
order by service_date
