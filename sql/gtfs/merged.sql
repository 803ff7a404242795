-- The versions in `stated` laid over what was known `earlier`. Each event is as the latest version that told of it has
-- it, since feeds drop the stops that a train has left behind.
--
--   trip            the service day and the trip's id, which together name it
--   name            see names.sql
--   kind            the trip's schedule_relationship
--   until           when the trip was last listed
--   side            0 for the arrival, 1 for the departure
--   platform_id     the stop that the feed names, where `stop_id` is the timetable's
--   operator_delay  the delay that the latest version gives, observed or forecast; null for none
--   passed          whether the feed has put its time in the past
--   observed        that time, if it counts as an observation
with versions as (
    from stated
    union all by name
    from earlier
),

trips as (select trip, max(until) as latest, arg_max(cancelled, until) as gone, arg_max(kind, until) as last_kind from versions group by all)

select versions.* replace (
    latest as until,
    gone as cancelled,
    last_kind as kind,
    if(until = latest, operator_delay, null) as operator_delay
)
from versions
join trips using (trip)
-- What a version only forecast is void once a later one leaves it out.
where until = latest or passed or skipped
qualify row_number() over (
    partition by trip, stop_sequence, side
    order by (passed or skipped or versions.operator_delay is not null) desc, versions.until desc
) = 1
order by trip, stop_sequence, side
