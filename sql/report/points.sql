-- Every point, with the punctuality of the trains that stop there. The busiest come first.
select
    op_id,
    op_nodes.op_name,
    op_nodes.lat,
    op_nodes.lon,
    coalesce(arrivals, 0) as arrivals,
    on_time_pct,
    mean_delay_sec / 60 as mean_delay_min,
    coalesce(is_passenger_station, false) as is_station
from silver.op_nodes
left join silver.punctuality_by_station using (op_id)
left join silver.stations using (op_id)
order by arrivals desc, op_id
