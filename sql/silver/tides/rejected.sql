-- The trips that are not in the benchmark, with the first rule that each breaks.
with found as (
    select
        journey,
        count(*) filter (left_out is null) as events,
        min(broken_rule)::varchar as broken_rule,
        arg_min(op_id, (broken_rule, place)) filter (broken_rule is not null) as op_id
    from source_events
    group by journey
)

select
    journey,
    case when cancelled then 'cancelled' when coalesce(events, 0) = 0 then 'never_observed' else broken_rule end as rule,
    case when rule = broken_rule then op_id end as op_id
from trains
left join found using (journey)
where rule is not null
