-- Facts about each visit. Clocks change by a multiple of half an hour.
select
    service_date,
    train_id,
    stop_seq,
    (date_diff('second', planned_arrival, observed_arrival) - arrival_delay_sec) % 1800
        is not distinct from if(planned_arrival is null or observed_arrival is null, null, 0)
    and (date_diff('second', planned_departure, observed_departure) - departure_delay_sec) % 1800
        is not distinct from if(planned_departure is null or observed_departure is null, null, 0) as delays_match_times,
    op_id is null or op_id in (select op_id from silver.op_nodes) as point_is_known
from silver.stop_visits
