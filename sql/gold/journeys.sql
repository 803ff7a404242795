-- The journeys of some service days, in row order: the order of the trains within a snapshot.
select train_id, service_date, train_relation, operator, events_count, deduced_paths
from silver.journeys
where service_date between $first_day and $last_day and ($provisional or not provisional)
order by date_trunc('month', service_date), train_id, service_date
