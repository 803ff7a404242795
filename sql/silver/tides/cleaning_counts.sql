-- What cleaning did in a month of TIDES. The events left out and those of silver.events add up to the source's.
with found as (
    select rule, count(*) as count from rejected group by rule
    union all
    select if(journey in (select journey from rejected), 'dropped_journey', left_out), count(*)
    from source_events
    group by all
)

select
    $month::date as month,
    action,
    rule,
    description,
    coalesce(count, 0) as count,
    case action when 'dropped' then (select count(*) from trains) else (select count(*) from source_events) end
        as out_of
from (
    values
        (1, 'dropped', 'cancelled', 'Trips that were cancelled'),
        (2, 'dropped', 'never_observed', 'Trips with no event that has both a planned and an actual time'),
        (3, 'dropped', 'planned_time_order', 'Journeys whose planned times step back over 120 s'),
        (4, 'dropped', 'observed_time_order', 'Journeys whose observed times step back over 120 s'),
        (5, 'dropped', 'delay_bounds', 'Journeys over 4 h late or 1 h early'),
        (6, 'left_out', 'dropped_journey', 'Events of the journeys that were dropped'),
        (7, 'left_out', 'skipped_stop', 'Events at a stop that the train skipped'),
        (8, 'left_out', 'no_planned_time', 'Visits without a planned time, such as added stops'),
        (9, 'left_out', 'not_observed', 'Events without an actual time'),
        (10, 'left_out', 'out_of_order', 'Events up to 120 s before an earlier one of their journey'),
        (11, 'left_out', 'duplicate_event', 'Second events of one type at one station, as on a loop')
) as rules (place, action, rule, description)
left join found using (rule)
order by place
