-- `silver.stop_visits` in the columns of `bronze.stop_visits`, with times in UTC.
--
-- A planned time in the hour that autumn repeats has its second reading once the trip's plan has stepped back, or if
-- only that reading agrees with an observed time of the trip. An observed time is the planned one plus the delay.
with calls as (
    select
        service_date,
        train_id,
        stop_seq,
        unnest([1, 2]) as side,
        unnest([planned_arrival, planned_departure]) as planned,
        unnest([observed_arrival, observed_departure]) as observed,
        unnest([arrival_delay_sec, departure_delay_sec]) as delay
    from silver.stop_visits
    where to_utc_after(planned_arrival) > to_utc_before(planned_arrival)
        or to_utc_after(planned_departure) > to_utc_before(planned_departure)
),

evidence as (
    select
        *,
        planned < lag(planned) over trip - interval 2 minute
        or to_utc_before(planned) + to_seconds(delay) not in (to_utc_before(observed), to_utc_after(observed))
            as is_second
    from calls
    where planned is not null
    window trip as (partition by service_date, train_id order by stop_seq, side)
),

second_readings as (
    select service_date, train_id, min(2 * stop_seq + side) as second_from
    from evidence
    where is_second
    group by all
),

planned as (
    select
        *,
        if(2 * stop_seq + 1 >= second_from, to_utc_after(planned_arrival), to_utc_before(planned_arrival)) as arrival,
        if(2 * stop_seq + 2 >= second_from, to_utc_after(planned_departure), to_utc_before(planned_departure))
            as departure
    from silver.stop_visits
    left join second_readings using (service_date, train_id)
)

select
    service_date,
    train_id as trip_id_performed,
    stop_seq as trip_stop_sequence,
    coalesce(op_id::varchar, op_name) as stop_id,
    arrival as schedule_arrival_time,
    departure as schedule_departure_time,
    coalesce(arrival + to_seconds(arrival_delay_sec), to_utc_before(observed_arrival)) as actual_arrival_time,
    coalesce(departure + to_seconds(departure_delay_sec), to_utc_before(observed_departure)) as actual_departure_time,
    coalesce(stop_status, 'Scheduled') as schedule_relationship,
    case when not is_stop then 'Doors did not open' end as door_status,
    boardings,
    alightings,
    departure_load
from planned
