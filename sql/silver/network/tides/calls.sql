-- The calls that one month's trains made, in travel order, each with the running time from the call before.
select
    service_date,
    trip_id_performed,
    trip_stop_sequence,
    op_id,
    lag(op_id) over trip as from_op_id,
    coalesce(
        date_diff('second', lag(planned_departure) over trip, coalesce(schedule_arrival_time, schedule_departure_time)),
        date_diff('second', lag(actual_departure_time) over trip, actual_arrival_time)
    ) as running_sec
from (
    select *, coalesce(schedule_departure_time, schedule_arrival_time) as planned_departure
    from month_visits
    anti join (from bronze.trips_performed where schedule_relationship = 'Canceled') as cancelled
        using (service_date, trip_id_performed)
    where schedule_relationship is distinct from 'Skipped'
) as visits
join silver.op_nodes on op_nodes.stop_id = station_id
window trip as (partition by service_date, trip_id_performed order by trip_stop_sequence)
qualify from_op_id is distinct from op_id
