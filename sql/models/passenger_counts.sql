-- The source's own passenger counts of some trains, at their first visit to each point.
select service_date, train_id, op_id, alightings::double as alighting, boardings::double as boarding,
    departure_load::double as load
from silver.stop_visits
where list_contains($trains, train_id)
qualify stop_seq = min(stop_seq) over (partition by service_date, train_id, op_id)
