-- The month's totals. A share of fewer than 100 journeys says nothing, and counts as 0.
with totals as (
    select
        month,
        sum(count) filter (action = 'dropped') as dropped,
        max(out_of) filter (action = 'dropped') as journeys,
        sum(count) filter (action = 'repaired') / greatest(max(out_of) filter (action = 'repaired'), 1) as repaired
    from silver.cleaning_counts
    group by month
)

select
    month,
    dropped,
    journeys,
    (dropped = (select count(*) from silver.rejected_journeys)) is true as counts_every_rejection,
    case when journeys >= 100 then dropped / journeys else 0 end as share_dropped,
    case when journeys >= 100 then repaired else 0 end as share_repaired
from totals
