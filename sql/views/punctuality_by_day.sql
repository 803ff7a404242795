-- The punctuality of each service day.
select service_date, journeys, on_time, on_time_pct, mean_delay_sec, provisional, measured, on_time_at_destination,
    on_time_at_destination_pct, mean_final_delay_sec, cancelled
from (
    select service_date, unnest(punctuality(trips)), bool_or(provisional) as provisional
    from silver.trips
    group by service_date
)
order by service_date
