-- The links with their traffic, then the points that have a place with their punctuality.
(
    select 'link' as kind, link_traffic.*, line_section_id, u.lat, u.lon, v.lat as v_lat, v.lon as v_lon
    from silver.link_traffic
    join silver.node_links using (link_id)
    join silver.op_nodes as u on u.op_id = link_traffic.u_node_id
    join silver.op_nodes as v on v.op_id = link_traffic.v_node_id
    order by link_id
)
union all by name
(
    select 'point' as kind, op_nodes.*, coalesce(arrivals, 0) as arrivals, on_time_pct, mean_delay_sec
    from silver.op_nodes
    left join silver.punctuality_by_station using (op_id)
    where op_nodes.lat is not null
    order by op_id
)
