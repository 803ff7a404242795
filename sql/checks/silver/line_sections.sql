-- Facts about each section.
select
    line_section_id,
    list_has_all(
        (select list(op_id) from silver.op_nodes), matched_op_node_ids || [op_begin_id, op_end_id]
    ) is true as points_are_known,
    geoshape is null
    or (len(matched_op_node_ids) = json_array_length(geoshape, '$.coordinates')) is true as has_an_entry_per_vertex,
    matched_op_node_ids[1] is not distinct from op_begin_id
    and matched_op_node_ids[-1] is not distinct from op_end_id as runs_from_begin_to_end
from silver.line_sections
