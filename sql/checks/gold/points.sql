-- The length of each point's embedding. With a null or NaN in it, it counts as infinite, since a null would pass.
select op_id, round(list_sum([least(value * value, 'infinity'::float) for value in embedding]), 3) as squared_length
from gold.points
