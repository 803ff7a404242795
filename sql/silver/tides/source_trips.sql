-- `source_trips` of TIDES.
select
    service_date,
    train_id,
    train_relation as relation,
    category,
    relation_direction as direction,
    operator,
    cancelled,
    provisional,
    'tides' as source,
    trip_id_performed as source_trip_id
from trains
