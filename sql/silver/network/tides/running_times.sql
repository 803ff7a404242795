-- Each pair of stations in `hop_times`, the lower number first, with its trains and their median running time.
with counted as (
    select
        least(from_op_id, to_op_id) as low,
        greatest(from_op_id, to_op_id) as high,
        case when running_sec >= 0 then running_sec end as running_sec,
        sum(trains) as trains
    from hop_times
    group by all
)

select low, high, sum(trains)::bigint as trains, min(running_sec) filter (2 * so_far >= timed) as running_sec
from (
    select
        *,
        sum(trains) over (partition by low, high order by running_sec nulls last) as so_far,
        sum(trains) filter (running_sec is not null) over (partition by low, high) as timed
    from counted
)
group by low, high
order by low, high
