-- Each distinct hop of the legs, with the network's path for it if a train has made it before.
select from_op_id, to_op_id, null::varchar as dep_line_id, null::varchar as arr_line_id, link_ids
from (select distinct from_op_id, to_op_id from legs)
left join (select from_op_id, to_op_id, any_value(link_ids) as link_ids from silver.hops group by all)
    using (from_op_id, to_op_id)
order by from_op_id, to_op_id
