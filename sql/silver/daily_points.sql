-- The `unordered` rows. Those of daily files have only a name, and get the point that it stands for, if any.
with named as (
    select op_name, op_id
    from (select distinct op_name from unordered where op_id is null) as names
    join silver.op_spellings on op_spellings.spelling = spelling(op_name)
)

select unordered.* replace (coalesce(unordered.op_id, named.op_id) as op_id)
from unordered
left join named using (op_name)
