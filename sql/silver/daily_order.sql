-- Rows of daily and of shuffled files, which come in no order, with `source_row` counting along the journey.
--
-- Planned times tie and step back, and so do observed ones, but seldom both at once. So the rows are put in each of
-- the two orders, and wherever those differ, the one that makes the train cover less ground is taken.
with timed as (
    select
        service_date,
        source_row,
        op_id,
        planned_arr_ts,
        planned_dep_ts,
        dense_rank() over (order by service_date, train_id) as journey,
        coalesce(planned_arr_ts, planned_dep_ts) as planned,
        coalesce(observed_arr_ts, observed_dep_ts) as observed,
        lon * cos(radians(lat)) as x,
        lat as y,
        count(*) over same_row as copies,
        row_number() over (same_row order by source_row) as copy
    from daily_points
    left join silver.op_nodes using (op_id)
    where op_id is not null and planned is not null
    window same_row as (partition by service_date, train_id, op_id, planned_arr_ts, planned_dep_ts)
),

-- A monthly file has a train that is there twice as one run after the other, and a repeated row beside itself.
runs as (
    select
        *,
        case when min(copies) over (partition by journey) > 1 then copy else 1 end as run,
        -- Between rows with the same times: further from the point before, and nearer to the point after.
        coalesce(sqrt((x - avg(x) over before) ** 2 + (y - avg(y) over before) ** 2), 0)
        - coalesce(sqrt((x - avg(x) over after) ** 2 + (y - avg(y) over after) ** 2), 0) as progress,
        -- A journey opens with a row that only departs, and closes with one that only arrives.
        (planned_dep_ts is null)::integer - (planned_arr_ts is null)::integer as stage
    from timed
    window
        before as (partition by journey order by planned groups between 1 preceding and 1 preceding),
        after as (partition by journey order by planned groups between 1 following and 1 following)
),

ranked as (
    select
        *,
        row_number() over (
            partition by journey order by run, planned, stage, observed is null, planned_dep_ts, progress, op_id, copy
        ) as by_plan,
        row_number() over (
            partition by journey order by run, observed, stage, planned, planned_dep_ts, progress, op_id, copy
        ) as by_sight
    from runs
),

measured as (
    select
        *,
        -- The orders agree on all rows before this one, taken as a set.
        coalesce(max(by_sight) over (plan rows between unbounded preceding and 1 preceding), 0) < by_plan as opens,
        coalesce(sqrt((x - lag(x) over plan) ** 2 + (y - lag(y) over plan) ** 2), 0)
        + coalesce(sqrt((x - lead(x) over plan) ** 2 + (y - lead(y) over plan) ** 2), 0) as plan_ground,
        coalesce(sqrt((x - lag(x) over sight) ** 2 + (y - lag(y) over sight) ** 2), 0)
        + coalesce(sqrt((x - lead(x) over sight) ** 2 + (y - lead(y) over sight) ** 2), 0) as sight_ground
    from ranked
    window plan as (partition by journey order by by_plan), sight as (partition by journey order by by_sight)
),

stretches as (
    select *, sum(opens::integer) over (partition by journey order by by_plan) as stretch from measured
),

ordered as (
    select
        service_date,
        source_row,
        -- Where the planned times tie, the observed ones are believed unless they clearly make the train turn back.
        case
            when min(planned) over same = max(planned) over same then coalesce(
                sqrt((max(x) over same - min(x) over same) ** 2 + (max(y) over same - min(y) over same) ** 2), 0
            ) * 1.5 + 1e-9
            else -1e-9
        end as allowance,
        case
            when bool_and(observed is not null) over same and sum(sight_ground - plan_ground) over same < allowance
                then by_sight
            else by_plan
        end as place
    from stretches
    window same as (partition by journey, stretch)
)

-- Rows that give no event go last.
select daily_points.* replace (coalesce(place, 1000000 + source_row) as source_row)
from daily_points
left join ordered using (service_date, source_row)
