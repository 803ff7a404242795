-- Each step from one event of a journey to the next, in the order of the events.
select place, from_op_id, to_op_id, dep_line_id, arr_line_id
from (
    select
        rowid as place,
        journey = lag(journey) over () as continues,
        lag(op_id) over () as from_op_id,
        op_id as to_op_id,
        lag(dep_line_id) over () as dep_line_id,
        arr_line_id
    from split
)
where continues
