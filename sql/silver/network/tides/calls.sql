-- The calls that one month's trains made, in travel order, each with the running time from the call before.
select
    service_date,
    trip_id_performed,
    trip_stop_sequence,
    station_id,
    lag(station_id) over trip as from_station_id,
    coalesce(
        date_diff('second', lag(planned_departure) over trip, coalesce(schedule_arrival_time, schedule_departure_time)),
        date_diff('second', lag(actual_departure_time) over trip, actual_arrival_time)
    ) as running_sec
from (
    select *, coalesce(schedule_departure_time, schedule_arrival_time) as planned_departure
    from bronze.stop_visits
    anti join (from bronze.trips_performed where schedule_relationship = 'Canceled') as cancelled
        using (service_date, trip_id_performed)
    where schedule_relationship is distinct from 'Skipped' and station_id is not null
) as visits
window trip as (partition by service_date, trip_id_performed order by trip_stop_sequence)
qualify from_station_id is distinct from station_id
