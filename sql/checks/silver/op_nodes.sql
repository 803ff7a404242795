-- Facts about each point.
select
    op_id,
    op_name,
    count(*) over (partition by op_id) as copies,
    count(*) over (partition by op_name) as namesakes,
    (lat is null) = (lon is null) as has_both_coordinates_or_neither,
    coalesce(lat between 49 and 52 and lon between 2 and 7, true) as in_or_near_belgium
from silver.op_nodes
