-- The trips of the `visits` that stop_visits.sql gives.
select
    service_date,
    trip_id_performed,
    max(trip_id_scheduled) as trip_id_scheduled,
    max(route_id) as route_id,
    'Rail' as route_type,
    max(route_type_agency) as route_type_agency,
    case max(kind)
        when 'CANCELED' then 'Canceled'
        when 'DUPLICATED' then 'Duplicated'
        when 'UNSCHEDULED' then 'Unscheduled'
        when 'ADDED' then 'Added'
        when 'NEW' then 'Added'
        else 'Scheduled'
    end as schedule_relationship,
    null::bigint as source_row,
    null::integer as raw_sequence
from visits
group by service_date, trip_id_performed
