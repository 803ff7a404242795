-- The observed events of all trains of a day. Only the benchmark's journeys have a path to their next event.
with journeys as (
    from silver.journeys where service_date = $day
),

visits as (
    select
        train_id,
        relation,
        op_id,
        unnest([2 * stop_seq, 2 * stop_seq + 1]) as event_seq,
        unnest([arrival_delay_sec, departure_delay_sec]) as delay_sec,
        unnest([observed_arrival, observed_departure]) as observed_ts
    from silver.stop_visits
    anti join journeys using (train_id)
    where service_date = $day
)

select train_id, train_relation as relation, op_id, event_seq, delay_sec, observed_ts, deduced_paths[event_seq] as path
from silver.events
join journeys using (train_id, service_date)
where service_date = $day
union all by name
from visits where observed_ts is not null and delay_sec is not null
