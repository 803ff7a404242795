-- The rows of `forecasts`, with each train's relation and destination, and whether it stops at the event's point.
with stops as (
    select service_date, train_id, op_id, bool_or(is_stop) as is_stop
    from silver.stop_visits
    semi join forecasts using (service_date, train_id)
    group by all
)

select forecasts.*, relation, destination, coalesce(is_stop, false) as is_stop
from forecasts
left join silver.trips using (service_date, train_id)
left join stops using (service_date, train_id, op_id)
order by place
