-- The trains on each link and the delay they gained there. Events lie in travel order, so the windows need no sort.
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
),

shares as (
    select
        link_id,
        trains,
        gained_sec * distance_m / nullif(sum(distance_m) over hop, 0) as gained_sec
    from steps
    join silver.node_links using (link_id)
    window hop as (partition by month, from_op_id, to_op_id, dep_line_id, arr_line_id)
),

totals as (
    select link_id, sum(trains)::bigint as trains, sum(gained_sec) as gained_sec from shares group by link_id
)

select
    link_id,
    u_node_id,
    v_node_id,
    u.op_name as u_name,
    v.op_name as v_name,
    line_id,
    distance_m,
    links.is_current,
    coalesce(totals.trains, 0) as trains,
    coalesce(gained_sec, 0) as delay_gained_sec,
    gained_sec / totals.trains as mean_delay_gained_sec
from silver.node_links as links
left join totals using (link_id)
left join silver.line_sections using (line_section_id)
left join silver.op_nodes as u on u.op_id = u_node_id
left join silver.op_nodes as v on v.op_id = v_node_id
order by link_id
