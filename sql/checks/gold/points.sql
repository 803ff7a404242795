-- Each point's key and embedding.
select
    op_id,
    count(*) over (partition by op_id) as copies,
    round(list_dot_product(embedding, embedding), 3) as squared_length
from gold.points
