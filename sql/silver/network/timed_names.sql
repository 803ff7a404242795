-- Each name that monthly files have given a point, with its first and last use.
select op_id, op_name, min(first_day) as first_day, max(last_day) as last_day, min(first_row) as first_row
from month_names
group by op_id, op_name
