-- TIDES trips_performed, from `trips` and `visits`. Its columns are all the standard's, in the standard's order.
with listed as (
    select
        *,
        -- The standard has a closed list of these. Any other word is the railway's own.
        route_type in (
            'Rail', 'Subway / Metro', 'Tram / Streetcar / Light rail', 'Bus', 'Railway Service',
            'High Speed Rail Service', 'Long Distance Trains', 'Inter Regional Rail Service', 'Sleeper Rail Service',
            'Regional Rail Service', 'Suburban Railway', 'Urban Railway Service', 'Rail Replacement Bus Service'
        ) as is_standard
    from trips
    full join (select distinct service_date, trip_id_performed from visits) using (service_date, trip_id_performed)
)

select
    service_date,
    trip_id_performed,
    trip_id_performed as vehicle_id,  -- which the standard requires, and we do not keep
    trip_id_scheduled,
    route_id,
    case when is_standard then route_type end as route_type,
    null as ntd_mode,
    coalesce(route_type_agency, case when not is_standard then route_type end) as route_type_agency,
    null as shape_id,
    null as pattern_id,
    null as direction_id,
    null as operator_id,
    null as block_id,
    null as trip_start_stop_id,
    null as trip_end_stop_id,
    null as schedule_trip_start,
    null as schedule_trip_end,
    null as actual_trip_start,
    null as actual_trip_end,
    null as trip_type,
    schedule_relationship
from listed
order by service_date, trip_id_performed
