-- The path that the release gives each distinct hop.
with hops as (
    select
        service_date,
        train_id,
        event_seq,
        lag(op_id) over () as from_op_id,
        op_id as to_op_id,
        lag(dep_line_id) over () as dep_line_id,
        arr_line_id
    from silver.events
),

examples as (
    select
        from_op_id,
        to_op_id,
        dep_line_id,
        arr_line_id,
        unnest(min({service_date: service_date, train_id: train_id, event_seq: event_seq}))
    from hops
    where event_seq > 1 and from_op_id <> to_op_id
    group by from_op_id, to_op_id, dep_line_id, arr_line_id
)

select from_op_id, to_op_id, dep_line_id, arr_line_id, deduced_paths[event_seq - 1] as link_ids
from examples
join silver.journeys using (service_date, train_id)
