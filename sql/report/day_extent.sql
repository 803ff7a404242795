-- How long a service day lasted, and how long its trains ran in all.
select
    date_diff('second', min(start_observed_ts), max(end_observed_ts)) as span_sec,
    sum(date_diff('second', start_observed_ts, end_observed_ts)) as running_sec
from silver.journeys
where service_date = $day
