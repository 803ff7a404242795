-- The source's visits with their trip's number, and delays by the clock. `repairs` corrects the few that are wrong.
select
    trip,
    source_visits.* exclude (service_date, train_id)
        replace (op_name::varchar as op_name, stop_status::varchar as stop_status, is_stop::boolean as is_stop),
    date_diff('second', planned_arrival, observed_arrival) as arrival_delay_sec,
    date_diff('second', planned_departure, observed_departure) as departure_delay_sec
from source_visits
join numbered_trips using (service_date, train_id)
