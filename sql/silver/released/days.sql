-- The days of the month that come from the release: all it has, except those that a monthly file covers.
select distinct strptime(service_date, '%d%b%Y')::date as service_date, service_date as written_as
from release_journeys
where date_trunc('month', strptime(service_date, '%d%b%Y')) = $month::date
    and strptime(service_date, '%d%b%Y')::date not in (select service_date from bronze.events where not provisional)
