-- The arrivals and departures of the trains that are planned to run between $first and $last.
with running as (
    select service_date, day_start, trains.*
    from trains
    join names using (trip_id)
    join days using (service_date)
    where day_start + start <= $last and day_start + finish >= $first
)

select
    service_date || ' ' || trip_id as trip, service_date, trip_id, train_id, category, headsign,
    stop_sequence, stop_id, station_id, runs_through, side,
    day_start + if(side = 0, arrival, departure) as planned,
    day_start + start as start,
    day_start + finish as finish
from running
join calls using (trip_id)
cross join (values (0::tinyint), (1::tinyint)) as sides(side)
where not if(side = 0, is_first, is_last)
order by trip, stop_sequence, side
