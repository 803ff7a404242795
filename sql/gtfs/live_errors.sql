-- Sums of the errors of the `published` forecasts whose events were then observed, by model and horizon bin.
-- As in the benchmark, a forecast that lies before its moment counts as that moment.
with trusted as (
    from events
    window own as (partition by trip)
    qualify not (
        count(observed) over own > 1 and abs(min(observed - planned) over own) = 3600
        and min(observed - planned) over own = max(observed - planned) over own
    )
),

scored as (
    select
        model,
        len(list_filter($edges, lambda edge: 60 * edge <= observed - moment)) as bin,
        observed - published.planned as truth,
        delay - truth as ours,
        greatest(published.operator_delay, moment - published.planned) - truth as operator,
        translation - truth as carried,
        truth between low and high as covered
    from published
    join trusted using (trip, stop_sequence, side)
    where observed > moment and not cancelled
)

select
    model,
    bin,
    count(*) as targets,
    sum(abs(ours)) as ours_absolute,
    sum(ours ** 2) as ours_squared,
    sum(abs(operator)) as operator_absolute,
    sum(operator ** 2) as operator_squared,
    sum(abs(carried)) as translation_absolute,
    sum(carried ** 2) as translation_squared,
    count(covered) as intervals,
    count(*) filter (covered) as covered
from scored
group by all
