-- The links with their lines, for the path search.
select link_id, u_node_id, v_node_id, line_id, distance_m, node_links.is_current
from silver.node_links
left join silver.line_sections using (line_section_id)
