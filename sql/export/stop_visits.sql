-- TIDES stop_visits, from `visits`. Its columns are all the standard's, in the standard's order.
select
    service_date,
    trip_id_performed,
    row_number() over (partition by service_date, trip_id_performed order by visits.trip_stop_sequence)
        as trip_stop_sequence,
    null as scheduled_stop_sequence,
    null as pattern_id,
    null as vehicle_id,
    null as dwell,
    stop_ids.stop_id,
    null as timepoint,
    schedule_arrival_time,
    schedule_departure_time,
    actual_arrival_time,
    actual_departure_time,
    null as distance,
    boardings as boarding_1,
    alightings as alighting_1,
    null as boarding_2,
    null as alighting_2,
    departure_load,
    null as door_open,
    null as door_close,
    list_filter(
        [
            'Doors did not open', 'Front door opened and back doors remain closed',
            'Back doors opened and front door remained closed', 'All doors opened', 'Other configuration'
        ],
        lambda status: lower(status) = lower(door_status)
    )[1] as door_status,
    null as ramp_deployed_time,
    null as ramp_failure,
    null as kneel_deployed_time,
    null as lift_deployed_time,
    null as bike_rack_deployed,
    null as bike_load,
    null as revenue,
    null as number_of_transactions,
    schedule_relationship
from visits
left join stop_ids on stop_ids.own_id = visits.stop_id
order by service_date, trip_id_performed, visits.trip_stop_sequence
