-- The first row of `readings` that cannot be placed, for each cause, and how many values each variable has.
select
    count(*) as rows,
    min(position) filter (op_id is null) as no_point,
    min(position) filter (time is null) as no_time,
    min(position) filter (epoch_us(time) % 3600000000 != 0) as off_the_hour,
    min(position) filter (time not between '1940-01-01' and '2100-01-01') as out_of_time,
    count(columns(* exclude (op_id, time, position)))
from readings
