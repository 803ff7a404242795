-- Facts about each hop. Walking a link takes a train from either of its ends to the other, and otherwise nowhere.
with walked as (
    select from_op_id, to_op_id, list([u_node_id, v_node_id] order by place) as links, bool_and(is_current) as current
    from (
        select *, unnest(link_ids) as link_id, generate_subscripts(link_ids, 1) as place
        from (select distinct from_op_id, to_op_id, link_ids from silver.hops)
    )
    left join silver.node_links using (link_id)
    group by from_op_id, to_op_id
)

select
    month,
    from_op_id,
    to_op_id,
    (
        current and list_reduce(
            links,
            lambda here, link: case here[1] when link[1] then [link[2]] when link[2] then [link[1]] end,
            [from_op_id]
        ) = [to_op_id]
    ) is true as connects
from silver.hops
left join walked using (from_op_id, to_op_id)
