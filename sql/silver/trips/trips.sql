-- Each trip, from its origin, its destination and the visit at which its punctuality is measured.
with gains as (
    select service_date, train_id, sum(running_gain_sec) as running_gain_sec, sum(standing_gain_sec) as standing_gain_sec
    from silver.stop_visits
    group by all
),

placed as (
    select *, coalesce(measuring_place, destination_place) as measured_place
    from numbered_trips
    left join extents using (trip)
),

described as materialized (
    select
        visits.rowid as place,
        op_id,
        coalesce(op_nodes.op_name, visits.op_name) as op_name,
        planned_arrival,
        planned_departure,
        arrival_delay_sec,
        departure_delay_sec
    from visits
    left join silver.op_nodes using (op_id)
    where visits.rowid in (select unnest([origin_place, destination_place, measured_place]) from placed)
)

select
    placed.* replace (coalesce(visits, 0) as visits),
    origin.op_name as origin,
    destination.op_name as destination,
    origin.op_id as origin_op_id,
    destination.op_id as destination_op_id,
    origin.planned_departure,
    destination.planned_arrival,
    origin.departure_delay_sec as initial_delay_sec,
    destination.arrival_delay_sec as final_delay_sec,
    coalesce(running_gain_sec, 0) as running_gain_sec,
    coalesce(standing_gain_sec, 0) as standing_gain_sec,
    measured.op_id as measured_op_id,
    measured.planned_arrival as measured_planned_arrival,
    measured.arrival_delay_sec as measured_delay_sec,
    measured.arrival_delay_sec < $on_time_sec as on_time,
    destination.arrival_delay_sec < $on_time_sec as on_time_at_destination,
    hour(measured.planned_arrival) as hour,
    peak(measured.planned_arrival) as peak,
    kept is not null as in_benchmark
from placed
left join gains using (service_date, train_id)
left join (select distinct service_date, train_id, true as kept from silver.journeys) using (service_date, train_id)
left join described as origin on origin.place = origin_place
left join described as destination on destination.place = destination_place
left join described as measured on measured.place = measured_place
order by trip
