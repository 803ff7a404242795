-- The events of the journeys in `chosen`, as numbers. Each says where it belongs, which spares a sort.
select
    first_event + event_seq - 1 as place,
    op_id,
    (case event_type when 'A' then 0 when 'D' then 1 else 2 end)::tinyint as event_type,
    coalesce(arr_line_id, '') as arr_line_id,
    coalesce(dep_line_id, '') as dep_line_id,
    epoch_us(planned_ts) // 1000000 as planned,
    coalesce(epoch_us(observed_ts) // 1000000, $never) as observed
from silver.events
join chosen using (train_id, service_date)
where service_date between $first_day and $last_day
