-- One row for each point and hour in `readings`. Of several values, the one with the lowest position stays:
-- files are numbered by precedence, and the hour that autumn doubles keeps its second value.
with days_with_repeats as materialized (
    select op_id, time::date as day from readings group by all having count(*) > bit_count(bit_or(1 << hour(time)))
)
select * exclude (position)
from readings anti join days_with_repeats as repeats on readings.op_id = repeats.op_id and time::date = day
union all
select readings.op_id, time, arg_min(columns(* exclude (op_id, time, position)), position)
from readings semi join days_with_repeats as repeats on readings.op_id = repeats.op_id and time::date = day
group by readings.op_id, time
order by op_id, time
