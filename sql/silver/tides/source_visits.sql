-- `source_visits` of TIDES, on the railway's clock.
select
    service_date,
    train_id,
    position,
    op_id,
    null::varchar as op_name,
    is_stop,
    stop_status,
    planned_arrival + utc_offset(planned_arrival) as planned_arrival,
    planned_departure + utc_offset(planned_departure) as planned_departure,
    observed_arrival + utc_offset(observed_arrival) as observed_arrival,
    observed_departure + utc_offset(observed_departure) as observed_departure,
    date_diff('second', visits.planned_arrival, visits.observed_arrival) as stated_arrival_delay_sec,
    date_diff('second', visits.planned_departure, visits.observed_departure) as stated_departure_delay_sec,
    null::varchar as arr_line_id,
    null::varchar as dep_line_id,
    source_stop_id,
    boardings,
    alightings,
    departure_load
from tides_visits as visits
join trains using (journey)
