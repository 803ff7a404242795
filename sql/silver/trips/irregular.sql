-- The trips that `repairs` may change. They are few, and only they go through that costly query.
select trip
from visits
where trip in (  -- a quick first test, which each of those below passes
    select trip from visits where 2 * abs(arrival_delay_sec) > $backward_sec or 2 * abs(departure_delay_sec) > $backward_sec
)
group by trip
having min(least(arrival_delay_sec, departure_delay_sec)) < greatest(
        $earliest_sec, max(greatest(arrival_delay_sec, departure_delay_sec)) - $backward_sec
    )
    or max(greatest(arrival_delay_sec, departure_delay_sec)) > $latest_sec
union
from revisits  -- those with two visits to one point
union
select trip
from visits
join clock_changes
    on least(planned_arrival, planned_departure, observed_arrival, observed_departure) < ends
    and greatest(planned_arrival, planned_departure, observed_arrival, observed_departure) >= begins
