-- Where each trip lies in `visits`: the rows and events before it, and the places of the visits that describe it.
select
    trip,
    count(*) as visits,
    (sum(count(*)) over so_far - count(*))::bigint as visits_before,
    (sum(sum(events)) over so_far - sum(events))::bigint as events_before,
    min(rowid) filter (stop_status is distinct from 'Skipped') as origin_place,
    max(rowid) filter (stop_status is distinct from 'Skipped') as destination_place,
    min(rowid) filter (list_contains($measuring_points::integer[], op_id) and arrival_delay_sec is not null)
        as measuring_place,
    max(greatest(arrival_delay_sec, departure_delay_sec)) as max_delay_sec
from visits
group by trip
window so_far as (order by trip rows unbounded preceding)
