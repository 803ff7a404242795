-- The month's totals. A share of fewer than 100 journeys says nothing, and counts as 0. A trip that did not
-- run, or that nothing observed, is no sign of a fault in cleaning.
with totals as (
    select
        month,
        sum(count) filter (action = 'dropped') as dropped,
        max(out_of) filter (action = 'dropped') as journeys,
        coalesce(sum(count) filter (rule in ('cancelled', 'never_observed')), 0) as unobserved,
        max(out_of) filter (action = 'left_out') - sum(count) filter (action = 'left_out') as events_left,
        sum(count) filter (action = 'repaired') / greatest(max(out_of) filter (action = 'repaired'), 1) as repaired
    from silver.cleaning_counts
    group by month
)

select
    month,
    dropped,
    journeys,
    (dropped = (select count(*) from silver.rejected_journeys)) is true as counts_every_rejection,
    coalesce(events_left = (select count(*) from silver.events), true) as counts_every_event,
    case when journeys - unobserved >= 100 then (dropped - unobserved) / (journeys - unobserved) else 0 end as share_dropped,
    case when journeys >= 100 then repaired else 0 end as share_repaired
from totals
