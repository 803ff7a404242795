-- The rows that are in no order. Those of daily files have only a name, and get the point that it stands for, if any.
with named as (
    select op_name, op_id
    from (select distinct op_name from bronze.events where op_id is null) as names
    join silver.op_spellings on op_spellings.spelling = spelling(op_name)
)

select events.* replace (coalesce(events.op_id, named.op_id) as op_id)
from bronze.events
left join named using (op_name)
where events.op_id is null or shuffled
