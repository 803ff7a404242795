-- The journeys that are kept, all but their paths, in the order of their events.
select
    train_id,
    service_date,
    train_relation,
    operator,
    relation_direction,
    summaries.* exclude (journey),
    provisional
from summaries
join trains using (journey)
order by journey
