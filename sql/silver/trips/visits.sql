-- The source's visits in travel order, with their delays by the clock. `repairs` corrects the few that are wrong.
select
    trip,
    source_visits.* exclude (service_date, train_id, position),
    date_diff('second', planned_arrival, observed_arrival)::bigint as arrival_delay_sec,
    date_diff('second', planned_departure, observed_departure)::bigint as departure_delay_sec,
    -- Its rows in silver.event_details.
    (case
        when stop_status = 'Skipped' then 0
        when is_stop then (coalesce(planned_arrival, observed_arrival) is not null)::integer
            + (coalesce(planned_departure, observed_departure) is not null)::integer
        else 1
    end)::tinyint as events
from source_visits
join numbered_trips using (service_date, train_id)
order by trip, position
