-- Where each journey of the month has gone. One from the authors' release has no bronze rows.
select
    train_id,
    service_date,
    count(*) filter (place <> 'bronze') as copies,
    bool_or(place = 'bronze') or not bool_or(place = 'rejected') as comes_from_bronze
from (
    select distinct train_id, service_date, 'bronze' as place from bronze.events
    union all
    select coalesce(train_id, trip_id_performed), performed.service_date, 'bronze'
    from (
        select service_date, trip_id_performed from bronze.stop_visits
        union
        select service_date, trip_id_performed from bronze.trips_performed
        where schedule_relationship = 'Canceled' or service_date in (select service_date from bronze.stop_visits)
    ) as performed
    left join silver.trips on trips.service_date = performed.service_date and source_trip_id = trip_id_performed
    union all
    select train_id, service_date, 'kept' from silver.journeys
    union all
    select train_id, service_date, 'rejected' from silver.rejected_journeys
)
group by train_id, service_date
