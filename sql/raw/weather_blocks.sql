-- What one file's `days` cover: groups of points that share a run of days.
-- A run goes on over a gap of up to $longest_gap days, and is `whole` when it lacks no hour and no value.
with starts as (
    select *, coalesce(day - lag(day) over (partition by op_id order by day) > $longest_gap + 1, true) as starts_run
    from days
),
numbered as (
    select *, count_if(starts_run) over (partition by op_id order by day) as run from starts
),
runs as (
    select op_id, min(day) as first_day, max(day) as last_day, sum(hours) = 24 * (last_day - first_day + 1) as whole
    from numbered
    group by op_id, run
)
select list(op_id order by op_id) as points, first_day, last_day, whole
from runs
group by all
order by first_day, last_day, whole
