-- The punctuality of each point's timed arrivals. Only those at a stop have an on_time.
select op_id, coalesce(op_name, own_name) as op_name, op_type, lat, lon, arrivals, arrivals_on_time::bigint as on_time,
    100 * on_time / arrivals as on_time_pct, delay_sec / arrivals as mean_delay_sec
from internal.point_totals
left join silver.op_nodes using (op_id)
where arrivals > 0
order by 2
