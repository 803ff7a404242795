-- Each journey in `source_rows`, with a number and with what its first row says of it.
select
    (row_number() over (order by service_date, train_id))::integer as journey,
    train_id,
    service_date,
    arg_min_null(train_relation, source_row) as train_relation,
    arg_min_null(operator, source_row) as operator,
    arg_min_null(relation_direction, source_row) as relation_direction,
    bool_or(provisional) as provisional
from source_rows
group by service_date, train_id
