-- Facts about each spelling.
select
    spelling,
    op_id,
    (op_id in (select op_id from silver.op_nodes)) is true as point_is_known
from silver.op_spellings
