-- The rows of each test snapshot, against its active trains in the state.
with active as (
    select ts, count(*) as trains
    from gold.state join gold.snapshots using (split, snapshot)
    where split = 'test'
    group by all
)
select ts, coalesce(active.trains, 0) - coalesce(scored.trains, 0) as trains_missing
from (select ts, count(*) as trains from gold.eval_table group by all) as scored
full join active using (ts)
