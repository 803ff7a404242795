-- Every link, with its traffic.
select line_section_id, node_links.u_node_id, node_links.v_node_id, node_links.distance_m, trains
from silver.node_links
join silver.link_traffic using (link_id)
order by link_id
