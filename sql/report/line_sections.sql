-- The length of each section of the current network, and the number of points on it.
select sum(distance_m) / 1000 as length_km, list_count(any_value(matched_op_node_ids)) as points
from silver.line_sections
join silver.node_links using (line_section_id)
where line_sections.is_current and node_links.is_current
group by line_section_id
