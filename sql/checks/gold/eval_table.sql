-- The rows of each test snapshot, against the state.
with active as (
    select ts, count(*) as trains
    from gold.state join gold.snapshots using (split, snapshot)
    where split = 'test'
    group by all
),
scored as (
    select
        ts,
        count(*) as trains,
        count(distinct (train_id, service_date)) as keys,
        bool_and(coalesce(future_obs_ts_1 > ts, true)) as targets_ahead,
        bool_and((future_op_id_1 = -1) = (future_delay_1 is null) and (future_op_id_15 = -1) = (future_delay_15 is null))
            as padding_agrees
    from gold.eval_table
    group by all
)
select
    ts,
    coalesce(scored.trains = active.trains and keys = active.trains, false) as one_row_per_train,
    targets_ahead,
    padding_agrees
from scored
full join active using (ts)
