-- The way to each call of a journey that is kept, from the call before it at another station.
select journey, call, lag(op_id) over (partition by journey order by call) as from_op_id, op_id as to_op_id
from tides_visits
anti join rejected using (journey)
where not skipped
qualify from_op_id <> to_op_id
