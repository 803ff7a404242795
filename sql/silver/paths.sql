-- The month's paths: those its journeys take now, and those it has stored before.
select $month::date as month, from_op_id, to_op_id, dep_line_id, arr_line_id, arg_min(link_ids, age) as link_ids
from (
    select *, 0 as age from taken_paths where from_op_id <> to_op_id
    union all by name
    select * exclude (month), 1 as age from silver.paths where link_ids is not null
)
group by all
order by all
