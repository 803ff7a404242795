-- What the views count of each point's stop visits. A halt that only daily files know has an own_name and no op_id.
-- All columns add up over months, so the report keeps each month's and need not read the years again.
select
    op_id,
    case when op_id is null then op_name end as own_name,
    count(*) as visits,
    count(is_stop) as visits_told,
    sum(is_stop::integer) as stops,
    count(on_time) as arrivals,
    sum(on_time::integer) as arrivals_on_time,
    sum(case when on_time is not null then arrival_delay_sec end) as delay_sec,
    count(case when is_stop or standing_gain_sec <> 0 then standing_gain_sec end) as standings,
    sum(standing_gain_sec) as standing_gain_sec
from silver.stop_visits
group by op_id, own_name
