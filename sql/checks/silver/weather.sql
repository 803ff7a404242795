-- The distinct clock hours of each point's day.
select op_id, time::date as day, bit_count(bit_or(1 << hour(time))) as hours
from silver.weather
group by all
