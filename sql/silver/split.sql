-- Rules 1 and 2: the events that each visit gives, which are a passage, or an arrival, a departure or both.
-- A visit planned to depart before it arrives becomes a passage at its departure's times.
select
    op_id is not null and planned_arrival is not null as arrives,
    op_id is not null and coalesce(planned_departure > planned_arrival, planned_departure is not null) as departs,
    coalesce(planned_departure <= planned_arrival, false) as passes,
    case when planned_departure < planned_arrival then greatest(
        date_diff('second', planned_departure, planned_arrival), date_diff('second', observed_departure, observed_arrival)
    ) end as reversed_sec
from visits
