-- How far each row's time is from a whole hour.
select op_id, time, epoch_us(time) % 3600000000 / 1e6 as seconds_past_the_hour
from bronze.weather
