-- Each distinct hop, with the places at which it is made, and its stored path if it has one.
-- Where several months have one, that of the journeys' own month comes first, and then the latest.
with made as (
    select from_op_id, to_op_id, dep_line_id, arr_line_id, list(place::integer) as places
    from hops
    group by all
),

stored as (
    select
        from_op_id,
        to_op_id,
        dep_line_id,
        arr_line_id,
        arg_max(link_ids, (month in (select date_trunc('month', service_date) from trains), month)) as link_ids
    from silver.paths
    group by all
)

select made.*, link_ids
from made
left join stored
    on made.from_op_id = stored.from_op_id
    and made.to_op_id = stored.to_op_id
    and made.dep_line_id is not distinct from stored.dep_line_id
    and made.arr_line_id is not distinct from stored.arr_line_id
