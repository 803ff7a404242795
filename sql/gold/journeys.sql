-- The journeys of some service days: of all trains, or of those in the list.
select
    train_id, service_date, train_relation, operator, events_count, deduced_paths,
    -- Where it sets out, which may lie outside the data: "EURST: KOLN HBF -> PARIS-NORD" comes from Köln.
    trim(regexp_extract(relation_direction, '([^:]*)->', 1)) as origin
from silver.journeys
where
    service_date between $first_day and $last_day
    and ($provisional or not provisional)
    and ($trains::varchar[] is null or train_id in (select unnest($trains::varchar[])))
