-- The first and last service day of the trains that can be active at a moment, or else that moment's day.
select coalesce(min(service_date), $at::date), coalesce(max(service_date), $at::date)
from silver.journeys
where service_date between $first_day and $last_day
    and least(start_planned_ts, start_observed_ts) <= $at + to_seconds($idle_sec)
    and end_observed_ts >= $at - to_seconds($idle_sec)
