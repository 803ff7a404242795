-- `silver.trips` in the columns of `bronze.trips_performed`.
select
    service_date,
    train_id as trip_id_performed,
    train_id as trip_id_scheduled,
    relation as route_id,
    'Rail' as route_type,
    category as route_type_agency,
    if(cancelled, 'Canceled', 'Scheduled') as schedule_relationship
from silver.trips
