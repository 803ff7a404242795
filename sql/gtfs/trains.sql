-- A row for each trip that has `calls`. Its times are seconds of the service day.
with spans as (
    select
        trip_id,
        min(departure) as start,
        max(arrival) as finish,
        arg_min(station_id, stop_sequence) as origin,
        arg_max(station_id, stop_sequence) as terminus
    from calls
    group by all
)

select
    trip_id,
    coalesce(trip_short_name, trip_id) as train_id,
    route_id,
    route_short_name as category,
    coalesce(trip_headsign, station_name) as headsign,
    start,
    finish,
    origin
from spans
join trips using (trip_id)
left join routes using (route_id)
left join (select distinct station_id as terminus, station_name from stops) using (terminus)
qualify row_number() over (partition by trip_id order by route_id) = 1
