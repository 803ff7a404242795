-- The names in daily rows that stand for no point, the most frequent first.
select coalesce(op_name, '') as op_name, count(*) as row_count
from daily_rows
where op_id is null
group by all
order by row_count desc, op_name
