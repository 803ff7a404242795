-- The events of each service day from $1 to $2. Days are counted from 1970.
select service_date - date '1970-01-01' as day, sum(events_count)::bigint as events
from silver.journeys
where service_date between $1 and $2
group by all
order by day
