-- What each version in `matched` says of each of its trip's arrivals and departures, by the rules of GTFS-Realtime.
with updates as (
    select
        stop_updates.*,
        -- A platform that the timetable lacks, such as 8814001_7, is still at its station.
        coalesce(exact.station_id, parent.station_id) as station_id,
        coalesce(arrival_time, departure_time, arrival_plan, departure_plan) as time,
        row_number() over (partition by version, coalesce(exact.station_id, parent.station_id) order by place) as turn
    from stop_updates
    left join stops as exact using (stop_id)
    left join stops as parent on parent.stop_id = regexp_replace(stop_updates.stop_id, '_[^_]*$', '')
),

planned_calls as (
    select
        version, stop_sequence, stop_id, station_id, runs_through, is_first, is_last,
        day_start + arrival as arrival,
        day_start + departure as departure,
        row_number() over (partition by version, station_id order by stop_sequence) as turn
    from matched
    join calls on calls.trip_id = planned_trip_id
    where not is_new
),

-- An update names its call by station or else by sequence. On a loop, the sequence, the time or the turn decides.
pairs as (
    select version, calls.stop_sequence, place
    from updates
    join planned_calls as calls using (version)
    where coalesce(updates.station_id = calls.station_id, updates.stop_sequence = calls.stop_sequence)
    qualify row_number() over (
        partition by version, place
        order by updates.stop_sequence is distinct from calls.stop_sequence, abs(time - arrival), updates.turn <> calls.turn, calls.turn
    ) = 1
),

all_calls as (
    select planned_calls.* exclude (turn), place, true as has_plan
    from planned_calls
    left join (select version, stop_sequence, max(place) as place from pairs group by all) using (version, stop_sequence)
    union all by name
    select
        version,
        coalesce(stop_sequence, place) as stop_sequence,
        stop_id,
        coalesce(station_id, stop_id) as station_id,
        false as runs_through,
        row_number() over trip = 1 and arrival_time is null as is_first,
        lead(place) over trip is null as is_last,
        coalesce(arrival_plan, arrival_time - coalesce(arrival_delay, 0)) as given_arrival,
        coalesce(departure_plan, departure_time - coalesce(departure_delay, 0), given_arrival) as departure,
        coalesce(given_arrival, departure) as arrival,
        place,
        coalesce(arrival_plan, departure_plan, arrival_delay, departure_delay) is not null as has_plan
    from updates
    semi join (from matched where is_new) as added using (version)
    where stop_id is not null and time is not null
    window trip as (partition by version order by place)
),

-- A time takes precedence over a delay.
events as (
    select
        version, calls.stop_sequence, calls.stop_id, calls.station_id, runs_through, has_plan, side,
        coalesce(updates.stop_id, calls.stop_id) as platform_id,
        if(side = 0, arrival, departure) as planned,
        place is not null as is_listed,
        updates.kind is not distinct from 'SKIPPED' as skipped,
        updates.kind is not distinct from 'NO_DATA' as no_data,
        case
            when skipped or no_data then null
            when side = 0 then coalesce(arrival_time - planned, arrival_delay, if(is_last, coalesce(departure_time - departure, departure_delay), null))
            else coalesce(departure_time - planned, departure_delay, if(is_first, coalesce(arrival_time - arrival, arrival_delay), null))
        end as own_delay
    from all_calls as calls
    left join updates using (version, place)
    cross join (values (0::tinyint), (1::tinyint)) as sides(side)
    where not if(side = 0, is_first, is_last)
),

-- A delay carries on, also over a skipped stop, until the next one or NO_DATA. Before the first, the trip's own holds.
carried as (
    select
        *,
        nullif(
            coalesce(last_value(if(no_data, 'nan'::double, own_delay) ignore nulls) over so_far, delay), 'nan'::double
        ) as carried_delay,
        kind in ('CANCELED', 'DELETED') as cancelled
    from events
    join matched using (version)
    window so_far as (partition by version order by stop_sequence, side rows unbounded preceding)
),

timed as (
    select *, if(skipped or cancelled or abs(carried_delay) > 86400, null, carried_delay) as operator_delay from carried
)

select
    trip, service_date, own_id as trip_id, train_id, name, route_id, category, headsign, kind, until,
    stop_sequence::bigint as stop_sequence, stop_id, platform_id, station_id, runs_through, has_plan, side, planned,
    cancelled, skipped, operator_delay,
    -- A time that is still to come is a forecast, and so are all after it.
    operator_delay is not null and max(planned + operator_delay) over so_far <= until as passed,
    -- A listed stop that leaves out its arrival or departure has not measured it.
    case when passed and (own_delay is not null or not is_listed) then planned + operator_delay end as observed
from timed
window so_far as (partition by version order by stop_sequence, side rows unbounded preceding)
