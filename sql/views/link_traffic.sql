-- The trains on each link and the delay they gained there.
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
left join (
    select link_id, sum(trains)::bigint as trains, sum(delay_gained_sec) as gained_sec
    from silver.link_days
    group by link_id
) as totals using (link_id)
left join silver.line_sections using (line_section_id)
left join silver.op_nodes as u on u.op_id = u_node_id
left join silver.op_nodes as v on v.op_id = v_node_id
order by link_id
