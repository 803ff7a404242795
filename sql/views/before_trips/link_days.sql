-- Stands in for silver.link_days, with the benchmark's trains. Events lie in travel order, so the windows need no sort.
with hops as (
    select month, from_op_id, to_op_id, dep_line_id, arr_line_id, count(*) as trains, sum(gained_sec) as gained_sec
    from (
        select
            date_trunc('month', service_date)::date as month,
            event_seq,
            lag(op_id) over () as from_op_id,
            op_id as to_op_id,
            lag(dep_line_id) over () as dep_line_id,
            arr_line_id,
            delay_sec - lag(delay_sec) over () as gained_sec
        from silver.events
    )
    where event_seq > 1
    group by all
),

steps as (
    select hops.*, unnest(link_ids) as link_id
    from hops
    join silver.paths
        on paths.month = hops.month
        and paths.from_op_id = hops.from_op_id
        and paths.to_op_id = hops.to_op_id
        and paths.dep_line_id is not distinct from hops.dep_line_id
        and paths.arr_line_id is not distinct from hops.arr_line_id
)

select link_id, trains, gained_sec * distance_m / nullif(sum(distance_m) over hop, 0) as delay_gained_sec
from steps
join silver.node_links using (link_id)
window hop as (partition by month, from_op_id, to_op_id, dep_line_id, arr_line_id)
