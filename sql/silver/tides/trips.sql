-- Each trip, with a train_id that is unique on its day. A trip without visits counts if it was cancelled, or if its day
-- has stop visits at all.
with visited as (
    select
        service_date,
        trip_id_performed,
        min(coalesce(schedule_departure_time, schedule_arrival_time, actual_departure_time)) as first_time
    from bronze.stop_visits
    group by all
),

listed as (
    select
        *,
        coalesce(trips_performed.schedule_relationship = 'Canceled', false) as cancelled,
        coalesce(trip_id_scheduled, trip_id_performed) as wanted_id
    from visited
    full join bronze.trips_performed using (service_date, trip_id_performed)
    where cancelled or service_date in (select service_date from visited)
),

-- Several trips may be run for one scheduled trip. Each then goes by its own id.
named as (
    select *, if(count(*) over (partition by service_date, wanted_id) = 1, wanted_id, trip_id_performed) as own_id
    from listed
)

select
    (row_number() over (order by service_date, train_id))::integer as journey,
    *
from (
    select
        service_date,
        trip_id_performed,
        case
            when count(*) over (partition by service_date, own_id) = 1 or own_id = trip_id_performed then own_id
            else own_id || ' (' || trip_id_performed || ')'
        end as train_id,
        route_id as train_relation,
        null::varchar as operator,  -- the standard's operator_id is the driver
        null::varchar as relation_direction,
        false as provisional,
        coalesce(route_type_agency, route_type) as category,
        cancelled,
        utc_offset(first_time) as start_offset
    from named
)
