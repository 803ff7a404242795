-- The punctuality of each point's timed arrivals. Only those at a stop have an on_time.
-- A halt that only daily files know has a name and no op_id.
select op_id, coalesce(op_nodes.op_name, own_name) as op_name, op_type, lat, lon, arrivals, on_time,
    100 * on_time / arrivals as on_time_pct, mean_delay_sec
from (
    select
        op_id,
        case when op_id is null then op_name end as own_name,
        count(*) as arrivals,
        sum(stop_visits.on_time::integer)::bigint as on_time,
        avg(arrival_delay_sec) as mean_delay_sec
    from silver.stop_visits
    where stop_visits.on_time is not null
    group by op_id, own_name
)
left join silver.op_nodes using (op_id)
order by 2
