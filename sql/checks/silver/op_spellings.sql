-- Facts about each spelling.
select
    spelling,
    op_id,
    count(*) over (partition by spelling) as copies,
    (op_id in (select op_id from silver.op_nodes)) is true as point_is_known
from silver.op_spellings
