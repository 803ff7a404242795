-- When each final journey runs, in seconds, for drawing snapshots.
select
    epoch(service_date)::bigint as service_date,
    epoch(start_planned_ts)::bigint as start_planned,
    epoch(start_observed_ts)::bigint as start_observed,
    epoch(end_observed_ts)::bigint as end_observed
from silver.journeys
where not provisional
