-- Where each journey of the month has gone. One from the authors' release has no bronze rows.
select
    train_id,
    service_date,
    count(*) filter (place <> 'bronze') as copies,
    bool_or(place = 'bronze') or not bool_or(place = 'rejected') as comes_from_bronze
from (
    select distinct train_id, service_date, 'bronze' as place from bronze.events
    union all
    select train_id, service_date, 'kept' from silver.journeys
    union all
    select train_id, service_date, 'rejected' from silver.rejected_journeys
)
group by train_id, service_date
