-- `source_trips` of Infrabel's data: each journey that the benchmark's cleaning kept or dropped.
select
    service_date,
    train_id,
    train_relation as relation,
    case
        -- Until 2025-12-14 an S train's relation was an L and its network's letter, such as L B1-1.
        when regexp_matches(train_relation, '^(S|L[ /-]?[ABCGL])(\P{L}|$)') then 'S'
        else split_part(train_relation, ' ', 1)
    end as category,
    relation_direction as direction,
    operator,
    false as cancelled,
    provisional,
    $source as source
from (from silver.journeys union all by name from silver.rejected_journeys)
