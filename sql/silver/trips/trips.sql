-- Each trip, from its `origin`, its `destination` and the visit at which its punctuality is `measured`.
with totals as (
    select
        trip,
        count(*) as visits,
        max(greatest(arrival_delay_sec, departure_delay_sec)) as max_delay_sec,
        sum(running_gain_sec) as running_gain_sec,
        sum(standing_gain_sec) as standing_gain_sec
    from visits
    group by trip
)

select
    numbered_trips.*,
    origin.op_name as origin,
    destination.op_name as destination,
    origin.op_id as origin_op_id,
    destination.op_id as destination_op_id,
    origin.planned_departure,
    destination.planned_arrival,
    coalesce(totals.visits, 0) as visits,
    origin.departure_delay_sec as initial_delay_sec,
    destination.arrival_delay_sec as final_delay_sec,
    max_delay_sec,
    coalesce(totals.running_gain_sec, 0) as running_gain_sec,
    coalesce(totals.standing_gain_sec, 0) as standing_gain_sec,
    measured.op_id as measured_op_id,
    measured.planned_arrival as measured_planned_arrival,
    measured.arrival_delay_sec as measured_delay_sec,
    measured.arrival_delay_sec < $on_time_sec as on_time,
    destination.arrival_delay_sec < $on_time_sec as on_time_at_destination,
    measured.hour,
    measured.peak,
    kept is not null as in_benchmark
from numbered_trips
left join totals using (trip)
left join (select distinct service_date, train_id, true as kept from silver.journeys) using (service_date, train_id)
left join origin using (trip)
left join destination using (trip)
left join measured using (trip)
order by trip
