-- Each snapshot against its period, the other split and the state.
with active as (select split, snapshot, count(*) as trains from gold.state group by all)
select
    split,
    ts,
    case split
        when 'train' then ts::date between train_first_day and train_last_day
        else ts::date between test_first_day and test_last_day
    end as in_period,
    split = 'train' or ts > (select max(ts) from gold.snapshots where split = 'train') as after_training,
    coalesce(trains, 0) as active_trains
from gold.snapshots
left join active using (split, snapshot)
cross join gold.tiers
