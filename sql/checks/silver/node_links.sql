-- Facts about each link.
select
    link_id,
    u_node_id,
    v_node_id,
    line_section_id,
    (u.op_id is not null and v.op_id is not null) as points_are_known,
    sections.line_section_id is not null as section_is_known,
    not links.is_current
    or list_has_all(matched_op_node_ids, [u_node_id, v_node_id]) is true as lies_on_its_section
from silver.node_links as links
left join silver.op_nodes as u on u.op_id = u_node_id
left join silver.op_nodes as v on v.op_id = v_node_id
left join silver.line_sections as sections using (line_section_id)
