-- The journeys that cleaning dropped, with the first rule each broke.
with broken as (
    select journey, min(broken_rule)::varchar as rule, first(op_id order by broken_rule, place) as op_id
    from repairs
    where broken_rule is not null
    group by journey
)

select
    train_id,
    service_date,
    train_relation,
    operator,
    relation_direction,
    coalesce(rule, 'no_events') as rule,
    op_id,
    provisional
from trains
left join broken using (journey)
where journey not in (select journey from summaries)
order by journey
