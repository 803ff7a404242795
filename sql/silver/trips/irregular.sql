-- The trips that `repairs` may change. They are few, and only they go through that costly query.
with ranges as (
    select
        trip,
        count(*) > count(distinct op_id) as revisits,
        min(least(arrival_delay_sec, departure_delay_sec)) as least_delay_sec,
        max(greatest(arrival_delay_sec, departure_delay_sec)) as greatest_delay_sec,
        min(least(planned_arrival, planned_departure, observed_arrival, observed_departure)) as first_time,
        max(greatest(planned_arrival, planned_departure, observed_arrival, observed_departure)) as last_time
    from visits
    group by trip
)

select trip
from ranges
where revisits
    or least_delay_sec < $earliest_sec
    or greatest_delay_sec > $latest_sec
    or greatest_delay_sec - least_delay_sec > $backward_sec
    or exists (from clock_changes where first_time < ends and last_time >= begins)
