-- The events of the day's train that lost most time on its way, with the distance it had covered at each.
-- That is null after a hop of unknown length.
with candidates as (
    select *, max_delay_sec - date_diff('second', start_planned_ts, start_observed_ts) as lost_sec
    from silver.journeys
    where service_date = $day and end_observed_ts > start_observed_ts
    qualify events_count >= median(events_count) over ()
),

chosen as (
    from candidates order by lost_sec desc, train_id limit 1
),

hops as (
    select unnest(deduced_paths) as path, generate_subscripts(deduced_paths, 1) + 1 as event_seq from chosen
),

lengths as (
    select event_seq, sum(distance_m) as distance_m, count(*) > count(distance_m) as is_unknown
    from (select event_seq, unnest(coalesce(path, [null])) as link_id from hops)
    left join silver.node_links using (link_id)
    group by event_seq
)

select
    train_id,
    train_relation,
    event_seq,
    coalesce(op_name, op_id::varchar) as op_name,
    planned_ts,
    observed_ts,
    delay_sec,
    if(is_unknown, null, coalesce(sum(distance_m) over (order by event_seq), 0) / 1000) as km
from silver.events
join chosen using (train_id, service_date)
left join lengths using (event_seq)
left join silver.op_nodes using (op_id)
where service_date = $day
order by event_seq
