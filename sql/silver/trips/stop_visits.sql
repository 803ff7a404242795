-- The visits with the delay gained at each. `visits` is in travel order, and a window over () keeps it without sorting.
with carried as (
    select
        rowid as place,
        *,
        row_number() over () as visits_so_far,
        sum(events) over so_far as events_so_far,
        last_value(case when known then trip end ignore nulls) over so_far as known_trip,
        last_value(case when known then op_id end ignore nulls) over so_far as known_op_id,
        last_value(case when known then coalesce(departure_delay_sec, arrival_delay_sec) end ignore nulls) over so_far
            as known_delay_sec
    from (
        select rowid, *,
            coalesce(arrival_delay_sec, departure_delay_sec) is not null and stop_status is distinct from 'Skipped' as known
        from visits
    )
    window so_far as (rows unbounded preceding)
),

stepped as (
    select
        *,
        case when lag(known_trip) over () = trip then lag(known_op_id) over () end as previous_op_id,
        case when known and lag(known_trip) over () = trip
            then coalesce(arrival_delay_sec, departure_delay_sec) - lag(known_delay_sec) over ()
        end as running_gain_sec,
        coalesce(planned_arrival, planned_departure) as planned
    from carried
)

select
    stepped.* replace (coalesce(op_nodes.op_name, stepped.op_name) as op_name),
    service_date,
    train_id,
    visits_so_far - visits_before as stop_seq,
    events_so_far - events - events_before + 1 as first_event_seq,
    case when is_stop and place > origin_place then arrival_delay_sec < $on_time_sec end as on_time,
    case when known and place > origin_place and place < destination_place
        then departure_delay_sec - arrival_delay_sec
    end as standing_gain_sec,
    relation,
    category,
    direction,
    hour(planned) as hour,
    peak(planned) as peak,
    provisional
from stepped
left join (from numbered_trips join extents using (trip)) using (trip)
left join silver.op_nodes on op_nodes.op_id = stepped.op_id
order by place
