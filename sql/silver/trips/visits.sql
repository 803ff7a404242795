-- The source's visits with their trip's number.
select
    trip,
    source_visits.* exclude (service_date, train_id)
        replace (op_name::varchar as op_name, stop_status::varchar as stop_status, is_stop::boolean as is_stop)
from source_visits
join numbered_trips using (service_date, train_id)
