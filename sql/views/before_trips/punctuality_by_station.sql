-- Each point's arrivals and passages that were less than six minutes late, which is Infrabel's threshold.
select op_id, op_name, op_type, lat, lon, arrivals, on_time, 100 * on_time / arrivals as on_time_pct, mean_delay_sec
from (
    select op_id, count(*) as arrivals, count(*) filter (delay_sec < 360) as on_time, avg(delay_sec) as mean_delay_sec
    from silver.events
    where event_type <> 'D'
    group by op_id
)
join silver.op_nodes using (op_id)
order by op_name
