-- The visits with their stations, and with the actual times that are observations, in UTC. `call` counts the visits of
-- a trip that it did not skip. With $as_of, a time in UTC, later observations are not known yet.
with marked as (
    select
        visits.* exclude (stop_id),
        visits.stop_id as source_stop_id,
        journey,
        op_id,
        visits.schedule_relationship is not distinct from 'Skipped' or op_id is null as skipped,
        not cancelled and visits.schedule_relationship is distinct from 'Missing' as measured
    from bronze.stop_visits as visits
    join trains using (service_date, trip_id_performed)
    left join silver.op_nodes on op_nodes.stop_id = station_id
)

select
    journey,
    trip_stop_sequence as position,
    (sum((not skipped)::integer) over (partition by journey order by trip_stop_sequence))::integer as call,
    (sum((not skipped)::integer) over (partition by journey))::integer as calls,
    op_id,
    skipped,
    schedule_arrival_time as planned_arrival,
    schedule_departure_time as planned_departure,
    case when measured and (actual_arrival_time > $as_of::timestamp) is not true then actual_arrival_time end
        as observed_arrival,
    case when measured and (actual_departure_time > $as_of::timestamp) is not true then actual_departure_time end
        as observed_departure,
    not skipped and lower(door_status) is distinct from 'doors did not open' as is_stop,
    schedule_relationship as stop_status,
    source_stop_id,
    boardings,
    alightings,
    departure_load
from marked
