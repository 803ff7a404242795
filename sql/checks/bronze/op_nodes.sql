-- For each point of each version: is it there once, is its version whole, and where does it lie?
select
    raw_sequence,
    source_row,
    op_id,
    count(*) over (partition by raw_sequence, op_id) as copies,
    count(*) over (partition by raw_sequence) is not distinct from row_count as version_whole,
    (lat is null) = (lon is null) as both_coordinates_or_none,
    coalesce(lat between 49 and 52 and lon between 2 and 7, true) as near_belgium
from bronze.op_nodes
left join raw.network using (raw_sequence)
