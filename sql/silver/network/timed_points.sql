-- The points that events name, under their first name there. Events do not say where a point is.
select
    op_id,
    first(op_name order by op_name is null, first_day, first_row) as op_name,
    'Unknown' as op_type,
    null::double as lat,
    null::double as lon
from timed_names
group by op_id
order by op_id
