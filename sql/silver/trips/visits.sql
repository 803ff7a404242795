-- The source's visits with their trip's number, and their delays by the clock. `repairs` corrects the few that are wrong.
select
    trip,
    source_visits.* exclude (service_date, train_id),
    date_diff('second', planned_arrival, observed_arrival) as arrival_delay_sec,
    date_diff('second', planned_departure, observed_departure) as departure_delay_sec
from source_visits
join numbered_trips using (service_date, train_id)
