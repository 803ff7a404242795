-- silver.rejected_journeys for TIDES.
select
    train_id,
    service_date,
    relation as train_relation,
    null::varchar as operator,
    null::varchar as relation_direction,
    rule,
    op_id,
    false as provisional
from rejected
join tides_trips using (journey)
order by journey
