-- What cleaning did in the month. Repairs are counted in the journeys that are kept.
with kept as (
    from repairs where journey in (select journey from summaries)
),

dropped as (
    select rule, count(*) as journeys from silver.rejected_journeys group by rule
),

counts (place, action, rule, description, count) as (
    select place, 'dropped', rule, description, coalesce(journeys, 0)
    from (
        values
            (1, 'no_events', 'Journeys with no planned time at any known point'),
            (2, 'departure_before_arrival', 'Journeys that leave a point over 120 s before they arrive'),
            (3, 'missing_observed_time', 'Journeys with an event that has no observed time'),
            (4, 'planned_time_order', 'Journeys whose planned times step back over 120 s'),
            (5, 'observed_time_order', 'Journeys whose observed times step back over 120 s'),
            (6, 'delay_bounds', 'Journeys over 4 h late or 1 h early')
    ) as rules (place, rule, description)
    left join dropped using (rule)
    union all
    select 7, 'repaired', 'departure_before_arrival', 'Arrivals and departures made into one passage', count(*)
    from kept where collapsed
    union all
    select 8, 'repaired', 'planned_time_order', 'Planned times moved forward', count(*) from kept where planned_moved
    union all
    select 9, 'repaired', 'observed_time_order', 'Observed times moved forward', count(*) from kept where observed_moved
    union all
    select 10, 'repaired', 'duplicate_event', 'Repeated events removed', count(*) from kept where repeated
    union all
    select 11, 'unresolved', 'unknown_name', 'Daily rows left out because no point has their name', sum(row_count)
    from unknown_names
    union all
    select 12, 'unresolved', 'no_path', 'Steps between two events with no known path', sum(
        events_count - 1 - list_count(deduced_paths)
    )
    from silver.journeys
    where $paths_may_lack  -- else the lists need not be read
)

select
    $month::date as month,
    action,
    rule,
    description,
    coalesce(count, 0) as count,
    case action
        when 'dropped' then (select count(*) from silver.journeys) + (select count(*) from silver.rejected_journeys)
        else (select count(*) from silver.events)
    end as out_of
from counts
order by place
