-- The `rejected` journeys, with what is known of each train.
select
    train_id,
    service_date,
    train_relation,
    operator,
    relation_direction,
    rule,
    op_id,
    provisional
from rejected
join trains using (journey)
order by journey
