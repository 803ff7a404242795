-- Each snapshot against its neighbour, its period, the other split and the state.
with active as (select split, snapshot, count(*) as trains from gold.state group by all)
select
    split,
    ts,
    coalesce(ts > lag(ts) over (partition by split order by snapshot), true) as ascends,
    case split
        when 'train' then ts::date between train_first_day and train_last_day
        else ts::date between test_first_day and test_last_day
    end as in_period,
    split = 'train' or ts > (select max(ts) from gold.snapshots where split = 'train') as after_training,
    coalesce(trains, 0) > 0 as has_trains
from gold.snapshots
left join active using (split, snapshot)
cross join gold.tiers
