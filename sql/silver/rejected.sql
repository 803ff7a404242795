-- The journeys that cleaning dropped, with the first rule each broke.
select journey, coalesce(min(broken_rule)::varchar, 'no_events') as rule, first(op_id order by broken_rule, place) as op_id
from trains
left join (from repairs where broken_rule is not null) using (journey)
where journey not in (select journey from summaries)
group by journey
