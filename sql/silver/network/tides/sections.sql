-- A section for each link: the straight line between its stations, where both have a position.
select
    line_section_id,
    null as line_id,
    u_node_id as op_begin_id,
    v_node_id as op_end_id,
    null as nb_tracks,
    case when u.lat is not null and v.lat is not null then
        json_object('coordinates', [[u.lon, u.lat], [v.lon, v.lat]], 'type', 'LineString')
    end as geoshape,
    [u_node_id, v_node_id] as matched_op_node_ids,
    node_links.is_current
from silver.node_links
join silver.op_nodes as u on u.op_id = u_node_id
join silver.op_nodes as v on v.op_id = v_node_id
order by link_id
