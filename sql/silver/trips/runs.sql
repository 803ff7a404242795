-- The runs from one known delay to the next, added up by day and by hop. The `visits` lie in travel order.
select
    service_date,
    previous_op_id as from_op_id,
    op_id as to_op_id,
    previous_line_id as dep_line_id,
    arr_line_id,
    count(*) as trains,
    sum(running_gain_sec)::bigint as gained_sec
from (select *, lag(dep_line_id) over () as previous_line_id from visits)
where running_gain_sec is not null
group by all
