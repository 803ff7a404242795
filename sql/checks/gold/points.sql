-- The length of each point's embedding. pandas would take NaN for null, which passes.
select op_id, least(round(list_dot_product(embedding, embedding), 3), 'infinity') as squared_length
from gold.points
