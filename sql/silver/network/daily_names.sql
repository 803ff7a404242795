-- The points that only daily files have named so far, and that a correction knows by that name, as `timed_names`.
with known as (
    select op_name from timed_names union select op_name from bronze.op_nodes
)

select op_id, op_name
from (select unnest($corrected, recursive := true))
where op_id not in (select op_id from timed_names)
    and spelling(op_name) in (select spelling(op_name) from (select distinct op_name from bronze.events where op_id is null))
    and spelling(op_name) not in (select spelling(op_name) from known where op_name is not null)
