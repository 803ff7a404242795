-- Each name that a month of bronze gives a point, with its first and last use.
select
    op_id,
    op_name,
    min(service_date) as first_day,
    max(service_date) as last_day,
    min(source_row) as first_row
from bronze.events
where op_id is not null
group by op_id, op_name
