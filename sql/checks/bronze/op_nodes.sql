-- For each version of the points: the rows of its raw file that it lacks.
select raw_sequence, coalesce(any_value(row_count), 0) - count(*) as rows_missing
from bronze.op_nodes
left join raw.network using (raw_sequence)
group by raw_sequence
