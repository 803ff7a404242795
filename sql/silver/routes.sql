-- Each of the distinct `hops`, with its stored path if it has one.
-- Where several months have one, that of the journeys' own month comes first, and then the latest.
with stored as (
    select
        from_op_id,
        to_op_id,
        dep_line_id,
        arr_line_id,
        arg_max(link_ids, (month in (select date_trunc('month', service_date) from trains), month)) as link_ids
    from silver.paths
    group by all
)

select hops.* exclude (hop), link_ids
from hops
left join stored
    on hops.from_op_id = stored.from_op_id
    and hops.to_op_id = stored.to_op_id
    and hops.dep_line_id is not distinct from stored.dep_line_id
    and hops.arr_line_id is not distinct from stored.arr_line_id
order by hop
