-- Facts about each journey, whether it is in silver.journeys or only has events.
with counted as (
    select
        service_date,
        train_id,
        count(*) as events,
        count(*) filter (event_seq = 1) as beginnings,
        min(planned_ts) as first_planned_ts,
        max(observed_ts) as last_observed_ts,
        max(delay_sec) as largest_delay_sec
    from silver.events
    group by all
),

routed as (
    -- The first link is taken from the start only if the path that holds it is known, and so for the last.
    select * exclude (links), if(all_known, links[1], null) as first_link_id, if(all_known, links[-1], null) as last_link_id
    from (
        select
            * exclude (deduced_paths),
            len(deduced_paths) as paths,
            list_count(deduced_paths) = paths as all_known,
            flatten(deduced_paths) as links
        from silver.journeys
    )
)

select
    train_id,
    service_date,
    (
        events_count = events and start_planned_ts = first_planned_ts and end_observed_ts = last_observed_ts
        and max_delay_sec = largest_delay_sec and beginnings = 1
    ) is true as matches_its_events,
    (paths = events_count - 1) is true as has_a_path_per_step,
    first_link_id is null or (
        start_op_id in (first_link.u_node_id, first_link.v_node_id)
        and end_op_id in (last_link.u_node_id, last_link.v_node_id)
    ) is true as path_runs_from_start_to_end,
    coalesce(start_planned_ts::date - service_date between -1 and 1, true) as starts_near_its_day
from routed
full join counted using (service_date, train_id)
left join silver.node_links as first_link on first_link.link_id = first_link_id
left join silver.node_links as last_link on last_link.link_id = last_link_id
