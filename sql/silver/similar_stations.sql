-- The points with a name that is $given, holds it or is spelled much like it. The likeliest come first.
select op_id, op_name, bool_or(names.spelling = wanted) as is_same
from silver.station_names as names
join silver.op_nodes using (op_id)
cross join (select spelling($given) as wanted)
where wanted <> '' and (contains(names.spelling, wanted) or jaro_similarity(names.spelling, wanted) > 0.86)
group by op_id, op_name, op_type
order by
    bool_or(contains(names.spelling, wanted)) desc,
    op_type in ('Station', 'Stop in open track') desc,
    max(jaro_similarity(names.spelling, wanted)) desc,
    op_name
