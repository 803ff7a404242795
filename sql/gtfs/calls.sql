-- The timed calls of a timetable's trains. Buses, coaches and taxis are left out, as is a trip with a single call.
with timed as (
    select
        trip_id,
        stop_sequence,
        stop_id,
        coalesce(station_id, stop_id) as station_id,
        coalesce(arrival_time, departure_time) as arrival,
        coalesce(departure_time, arrival_time) as departure,
        (pickup_type = 1 and drop_off_type = 1) is true as runs_through
    from stop_times
    left join stops using (stop_id)
    semi join (
        from trips
        left join routes using (route_id)
        where (route_type in (3, 11) or route_type // 100 in (2, 7, 8, 15)) is not true
    ) as rail using (trip_id)
    where arrival is not null
    qualify row_number() over (partition by trip_id, stop_sequence order by arrival) = 1
)

select *, row_number() over trip = 1 as is_first, lead(stop_id) over trip is null as is_last
from timed
window trip as (partition by trip_id order by stop_sequence)
qualify not (is_first and is_last)
