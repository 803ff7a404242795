-- Each key, and the order of its statistics.
select
    from_op_id,
    to_op_id,
    category,
    count(*) over (partition by from_op_id, from_type, dep_line_id, to_op_id, to_type, arr_line_id, category) as copies,
    n > 0 and 0 <= min and min <= q05 and q05 <= q45 and q45 <= median and median <= max as in_order,
    floor(median / 3600) as median_hours
from gold.graph_event
