-- The service days that have data.
select distinct service_date
from silver.journeys
where service_date between $first_day and $last_day and ($provisional or not provisional)
order by service_date
