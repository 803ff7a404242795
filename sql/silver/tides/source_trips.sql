-- `source_trips` of TIDES. Its operator_id is the driver, and so no railway operator.
select
    service_date,
    train_id,
    relation,
    category,
    null::varchar as direction,
    null::varchar as operator,
    cancelled,
    false as provisional,
    'tides' as source,
    trip_id_performed as source_trip_id
from tides_trips
