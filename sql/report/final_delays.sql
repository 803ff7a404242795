-- The benchmark's journeys, counted by category and by their delay at the destination.
select coalesce(category, 'Unknown') as category, final_delay_sec / 60 as delay_min, count(*) as count
from silver.trips
where in_benchmark and final_delay_sec is not null
group by all
