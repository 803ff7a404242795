-- Each event with its point, its train's relation and the weather.
select
    events.*,
    op_name,
    op_type,
    lat,
    lon,
    train_relation,
    operator,
    weather.* exclude (op_id, time)
from silver.events
left join silver.op_nodes on op_nodes.op_id = events.op_id
left join silver.journeys on journeys.service_date = events.service_date and journeys.train_id = events.train_id
left join silver.weather on weather.op_id = events.op_id and weather.time = date_trunc('hour', observed_ts)
