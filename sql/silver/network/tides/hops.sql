-- Each month's hops, with their `paths` in the direction of travel.
select month, from_op_id, to_op_id, if(from_op_id = low, link_ids, list_reverse(link_ids)) as link_ids
from (select distinct month, from_op_id, to_op_id from hop_times)
join paths on low = least(from_op_id, to_op_id) and high = greatest(from_op_id, to_op_id)
order by month, from_op_id, to_op_id
