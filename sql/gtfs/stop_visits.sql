-- A tracker's `events` as TIDES stop visits, in the columns that the reader of TIDES files gives.
with trips as (
    select
        trip,
        -- A new timetable may give a running train another id. Its later part then goes by that.
        if(row_number() over (partition by service_date, name order by min(until), trip) = 1, name, trip_id) as own_name,
        -- Every time exactly an hour off is the feed's clock, and not the train.
        count(observed) > 1 and min(observed - planned) = max(observed - planned) and abs(min(observed - planned)) = 3600
            as an_hour_off
    from events
    group by trip, service_date, name, trip_id
)

select
    service_date::date as service_date,
    own_name as trip_id_performed,
    stop_sequence::integer as trip_stop_sequence,
    if(bool_or(platform_id in (select stop_id from bronze.stops)), max(platform_id), max(stop_id)) as stop_id,
    make_timestamp(1000000 * max(planned) filter (side = 0 and has_plan)::bigint) as schedule_arrival_time,
    make_timestamp(1000000 * max(planned) filter (side = 1 and has_plan)::bigint) as schedule_departure_time,
    make_timestamp(1000000 * max(observed) filter (side = 0 and not an_hour_off)::bigint) as actual_arrival_time,
    make_timestamp(1000000 * max(observed) filter (side = 1 and not an_hour_off)::bigint) as actual_departure_time,
    case when bool_or(skipped) then 'Skipped' when bool_or(an_hour_off) then 'Missing' else 'Scheduled' end
        as schedule_relationship,
    case when bool_or(runs_through) then 'Doors did not open' end as door_status,
    null::integer as boarding_1,
    null::integer as boarding_2,
    null::integer as alighting_1,
    null::integer as alighting_2,
    null::integer as departure_load,
    null::bigint as source_row,
    true as schedule_arrival_time_is_utc,
    true as schedule_departure_time_is_utc,
    true as actual_arrival_time_is_utc,
    true as actual_departure_time_is_utc,
    -- The trip's, for trips_performed.sql.
    max(train_id) as trip_id_scheduled,
    max(route_id) as route_id,
    max(category) as route_type_agency,
    max(kind) as kind
from events
join trips using (trip)
where kind <> 'DELETED'
group by service_date, own_name, stop_sequence
