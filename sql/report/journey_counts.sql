-- The benchmark's journeys, counted by operator, relation, number of events and length.
-- $lengths[n] is the length of link n. A journey with an unknown part of its path has no length.
select operator, relation, events, length_km, count(*) as count
from (
    select
        coalesce(operator, 'Unknown') as operator,
        coalesce(train_relation, 'Unknown') as relation,
        events_count as events,
        case when list_count(deduced_paths) = len(deduced_paths) then
            round(list_reduce(list_transform(flatten(deduced_paths), lambda id: $lengths[id]), lambda a, b: a + b, 0) / 1000, 1)
        end as length_km
    from silver.journeys
)
group by grouping sets (operator, relation, events, length_km)
order by count desc, operator, relation
