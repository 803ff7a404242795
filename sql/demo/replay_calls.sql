-- The calls of `visits` and `trips`, which are in the columns of TIDES, with times in seconds since 1970.
-- Each trip of each day is a trip of its own in the timetable.
select
    trip_id_performed || if($dated, ':' || strftime(service_date, '%Y%m%d'), '') as trip_id,
    strftime(service_date, '%Y%m%d') as start_date,
    coalesce(trip_id_scheduled, trip_id_performed) as train_id,
    coalesce(route_id, '-') as route_id,
    route_type_agency as category,
    trips.schedule_relationship is not distinct from 'Canceled' as cancelled,
    trip_stop_sequence as stop_sequence,
    stop_id,
    visits.schedule_relationship is not distinct from 'Skipped' as skipped,
    door_status is not distinct from 'Doors did not open' and not skipped as runs_through,
    epoch(coalesce(schedule_arrival_time, schedule_departure_time))::bigint as planned_arrival,
    epoch(coalesce(schedule_departure_time, schedule_arrival_time))::bigint as planned_departure,
    epoch(actual_arrival_time) as actual_arrival,
    epoch(actual_departure_time) as actual_departure
from visits
left join trips using (service_date, trip_id_performed)
where planned_arrival is not null
qualify count(*) over (partition by service_date, trip_id_performed) > 1
order by service_date, trip_id_performed, trip_stop_sequence
