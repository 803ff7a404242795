-- The point that each spelling stands for. What monthly files have used counts most, then the network's own names.
-- A spelling that fits two points equally well is left out.
with names as (
    select op_name, op_id, 1 as source, epoch(last_day) as recency from timed_names
    union all
    select op_name, op_id, 2, raw_sequence from bronze.op_nodes
    union all
    select op_name, op_id, 3, 0 from (select unnest($corrected::struct(op_name varchar, op_id integer)[], recursive := true))
    union all
    select op_name, op_id, 4, 0 from silver.op_nodes
    union all
    select full_name, op_id, 5, raw_sequence from bronze.op_nodes
),

best as (
    select spelling(names.op_name) as spelling, op_id
    from names
    join silver.op_nodes using (op_id)
    where spelling(names.op_name) <> ''
    qualify rank() over (
        partition by spelling(names.op_name)
        order by source, recency desc, is_current desc, op_id in (
            select unnest([u_node_id, v_node_id]) from silver.node_links
        ) desc
    ) = 1
)

select spelling, min(op_id) as op_id
from best
group by spelling
having count(distinct op_id) = 1
order by spelling
