-- `month_hops`, by the numbers of their stations.
select month, origin.op_id as from_op_id, destination.op_id as to_op_id, running_sec, trains
from month_hops
join silver.op_nodes as origin on origin.stop_id = from_station_id
join silver.op_nodes as destination on destination.stop_id = station_id
