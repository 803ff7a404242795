-- Facts about each train, whether it is in silver.trips or only in another table.
with counted as (
    select service_date, train_id, count(*) as found, sum(stop_seq) as seq_sum from silver.stop_visits group by all
),

cleaned as (
    select service_date, train_id, true as kept from silver.journeys
    union
    select service_date, train_id, false from silver.rejected_journeys
)

select
    service_date,
    train_id,
    visits is not null as is_a_trip,
    (visits = coalesce(found, 0) and 2 * coalesce(seq_sum, 0) = visits::bigint * (visits + 1)) is true as has_its_visits,
    (running_gain_sec + standing_gain_sec = final_delay_sec - initial_delay_sec or origin_op_id = destination_op_id)
        is not false as gains_add_up,
    (in_benchmark = coalesce(kept, false)) is true as marked_as_kept
from silver.trips
full join counted using (service_date, train_id)
full join cleaned using (service_date, train_id)
