-- Each version of `trip_updates` with its service day and its train, if that is a train of the timetable or a new one.
-- Without a start_date, the day is that on which the trip runs nearest to the moment: just after midnight, yesterday.
with dated as (
    select trip_updates.*, days.*, trains.* exclude (trip_id, route_id), trains.route_id as planned_route_id, name
    from trip_updates
    left join trains using (trip_id)
    left join (
        select version, min(coalesce(departure_time, arrival_time)) as first_time from stop_updates group by all
    ) using (version)
    join days on service_date = start_date or start_date is null
    left join names using (service_date, trip_id)
    qualify row_number() over (
        partition by version
        order by
            name is null,
            greatest(day_start + start - coalesce(first_time, until), coalesce(first_time, until) - day_start - finish, 0),
            day_start > coalesce(first_time, until),
            service_date desc
    ) = 1
),

kinds as (
    select
        *,
        kind = 'DUPLICATED' and copy_id is not null and copy_start is not null as is_copy,
        -- Such a trip brings its own calls.
        kind in ('NEW', 'REPLACEMENT') or (kind in ('ADDED', 'UNSCHEDULED') and train_id is null) as is_new,
        trip_id in (select trip_id from trips) as is_listed,
        route_id in (select route_id from routes where route_type in (3, 11) or route_type // 100 in (2, 7, 8, 15)) as is_bus
    from dated
    where trip_id is not null and (service_date = $only::date or $only::date is null)
)

select
    version,
    until,
    service_date,
    trip_id as planned_trip_id,
    if(is_copy, copy_id, trip_id) as own_id,
    service_date || ' ' || own_id as trip,
    if(is_copy, copy_id, coalesce(train_id, trip_id)) as train_id,
    if(is_copy, copy_id, coalesce(name, trip_id)) as name,
    coalesce(planned_route_id, route_id) as route_id,
    category,
    headsign,
    kind,
    delay,
    day_start + if(is_copy, copy_start - start, 0) as day_start,
    is_new,
    not is_new and not is_listed as unknown
from kinds
where is_bus is not true and (kinds.train_id is not null or not is_listed) and (kind <> 'DUPLICATED' or is_copy)
