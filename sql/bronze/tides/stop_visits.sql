-- The rows of `parsed_visits` with their stations, and with their times in UTC.
--
-- A clock time in the hour that autumn repeats has two readings. A planned time takes the second once the trip's plan
-- has stepped back, and also if the trip starts in that hour and never steps back. An actual time takes the reading
-- that is nearest to its plan.
with plans as (
    select service_date, trip_id_performed, trip_stop_sequence, side, clock
    from (
        select service_date, trip_id_performed, trip_stop_sequence, 1 as side, schedule_arrival_time as clock
        from parsed_visits
        where not schedule_arrival_time_is_utc
        union all
        select service_date, trip_id_performed, trip_stop_sequence, 2, schedule_departure_time
        from parsed_visits
        where not schedule_departure_time_is_utc
    )
),

steps as (
    select
        *,
        to_utc_after(clock) > to_utc_before(clock) as repeated,
        coalesce(clock < lag(clock) over trip - interval 2 minute, false) as steps_back
    from plans
    semi join (from plans where to_utc_after(clock) > to_utc_before(clock)) as doubtful
        using (service_date, trip_id_performed)
    window trip as (partition by service_date, trip_id_performed order by trip_stop_sequence, side)
),

second_readings as (
    select
        service_date,
        trip_id_performed,
        trip_stop_sequence,
        bool_or(side = 1) as arrives_after,
        bool_or(side = 2) as departs_after
    from (
        from steps
        window
            so_far as (partition by service_date, trip_id_performed order by trip_stop_sequence, side),
            trip as (partition by service_date, trip_id_performed)
        qualify repeated and (
            bool_or(steps_back) over so_far or (first(repeated) over so_far and not bool_or(steps_back) over trip)
        )
    )
    group by all
),

planned as (
    select
        parsed_visits.*,
        case
            when schedule_arrival_time_is_utc then schedule_arrival_time
            when arrives_after then to_utc_after(schedule_arrival_time)
            else to_utc_before(schedule_arrival_time)
        end as planned_arrival,
        case
            when schedule_departure_time_is_utc then schedule_departure_time
            when departs_after then to_utc_after(schedule_departure_time)
            else to_utc_before(schedule_departure_time)
        end as planned_departure
    from parsed_visits
    left join second_readings using (service_date, trip_id_performed, trip_stop_sequence)
),

stations as (
    select
        used.stop_id,
        coalesce(exact.station_id, whole.station_id, used.stop_id) as station_id,
        coalesce(exact.station_name, whole.station_name, used.stop_id) as station_name
    from (select distinct stop_id from parsed_visits) as used
    left join bronze.stops as exact on exact.stop_id = used.stop_id
    -- A table program writes 12.0 for 12 in a column that has blanks.
    left join bronze.stops as whole on whole.stop_id = regexp_replace(used.stop_id, '^(\d+)\.0$', '\1')
)

select
    service_date,
    trip_id_performed,
    trip_stop_sequence,
    stop_id,
    station_id,
    station_name,
    planned_arrival as schedule_arrival_time,
    planned_departure as schedule_departure_time,
    case
        when actual_arrival_time_is_utc then actual_arrival_time
        else to_utc_near(actual_arrival_time, coalesce(planned_arrival, planned_departure))
    end as actual_arrival_time,
    case
        when actual_departure_time_is_utc then actual_departure_time
        else to_utc_near(actual_departure_time, coalesce(planned_departure, planned_arrival))
    end as actual_departure_time,
    schedule_relationship,
    door_status,
    coalesce(try(boarding_1 + boarding_2), boarding_1, boarding_2) as boardings,
    coalesce(try(alighting_1 + alighting_2), alighting_1, alighting_2) as alightings,
    departure_load,
    source_row,
    raw_sequence
from planned
join stations using (stop_id)
order by service_date, trip_id_performed, trip_stop_sequence
