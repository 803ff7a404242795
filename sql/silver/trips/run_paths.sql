-- Each distinct hop of the runs, with the path that the benchmark's journeys take for it, if any does.
select hops.*, link_ids
from (select distinct from_op_id, to_op_id, dep_line_id, arr_line_id from runs where from_op_id <> to_op_id) as hops
left join silver.paths
    on paths.from_op_id = hops.from_op_id
    and paths.to_op_id = hops.to_op_id
    and paths.dep_line_id is not distinct from hops.dep_line_id
    and paths.arr_line_id is not distinct from hops.arr_line_id
