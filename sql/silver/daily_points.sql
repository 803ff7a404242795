-- The rows that have only a name for their point, with the point that the name stands for, if any.
with named as (
    select op_name, op_id
    from (select distinct op_name from bronze.events where op_id is null) as names
    join silver.op_spellings on op_spellings.spelling = spelling(op_name)
)

select events.* replace (named.op_id as op_id)
from bronze.events
left join named using (op_name)
where events.op_id is null
