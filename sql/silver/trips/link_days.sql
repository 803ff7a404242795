-- The runs' trains and delay gained, on the links of their paths: by length, or equally if a length is unknown.
with shares as (
    select
        * exclude (distance_m),
        case
            when count(distance_m) over hop = count(*) over hop and sum(distance_m) over hop > 0
                then distance_m / sum(distance_m) over hop
            else 1 / count(*) over hop
        end as share
    from (select * exclude (link_ids), unnest(link_ids) as link_id from run_paths)
    left join (select link_id, distance_m from silver.node_links) using (link_id)
    window hop as (partition by from_op_id, to_op_id, dep_line_id, arr_line_id)
)

select
    service_date,
    link_id,
    sum(trains) as trains,
    -- Decimals add up to the same bytes in any order.
    sum((gained_sec * coalesce(share, 1))::decimal(18, 6)) as delay_gained_sec
from runs
left join shares
    on shares.from_op_id = runs.from_op_id
    and shares.to_op_id = runs.to_op_id
    and shares.dep_line_id is not distinct from runs.dep_line_id
    and shares.arr_line_id is not distinct from runs.arr_line_id
group by all
order by all
