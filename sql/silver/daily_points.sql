-- The rows that are in no order. Those of daily files have only a name, and get the point that it stands for, if any.
with unordered as (
    -- Apart, each condition lets DuckDB pass over a monthly file by its statistics.
    from bronze.events where op_id is null
    union all
    from bronze.events where shuffled and op_id is not null
),

named as (
    select op_name, op_id
    from (select distinct op_name from bronze.events where op_id is null) as names
    join silver.op_spellings on op_spellings.spelling = spelling(op_name)
)

select unordered.* replace (coalesce(unordered.op_id, named.op_id) as op_id)
from unordered
left join named using (op_name)
