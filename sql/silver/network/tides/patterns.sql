-- Each distinct sequence of calls, by the numbers of its stations, with its trains. The earliest come first.
with patterns as (
    select station_ids, min(month) as since, sum(trains)::bigint as trains from month_patterns group by station_ids
)

select list(op_id order by place) as stations, trains
from (select *, unnest(station_ids) as stop_id, generate_subscripts(station_ids, 1) as place from patterns)
join silver.op_nodes using (stop_id)
group by station_ids, since, trains
order by since, stations
