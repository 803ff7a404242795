-- A tier's test targets, counted by each pair of: place among the next events, horizon in whole minutes, and change
-- from the last known delay. Horizons stop at $last_horizon_min.
with targets as (
    select
        unnest(range(1, 16)) as slot,
        least(date_diff('second', ts, unnest([*columns('future_obs_ts_')])) // 60, $last_horizon_min) as horizon_min,
        unnest([*columns('future_delay_')]) - last_known_delay as change_sec
    from gold.eval_table
)

select slot, horizon_min, change_sec / 60 as change_min, count(*) as count
from targets
where change_sec is not null
group by grouping sets ((slot, horizon_min), (slot, change_sec), (horizon_min, change_sec))
