-- silver.journeys in the other future, in step with its events. On other lines, the paths ahead are unknown.
with totals as (
    select
        train_id,
        service_date,
        count(*)::integer as count,
        arg_max(op_id, event_seq) as last_op_id,
        max(planned_ts) as last_planned,
        min(observed_ts) as first_observed,
        max(observed_ts) as last_observed,
        max(delay_sec) as most,
        min(delay_sec) as least
    from other_events
    group by all
)

select journeys.* replace (
    count as events_count,
    last_op_id as end_op_id,
    last_planned as end_planned_ts,
    first_observed as start_observed_ts,
    last_observed as end_observed_ts,
    most as max_delay_sec,
    totals.least as min_delay_sec,
    list_transform(
        list_resize(deduced_paths, count - 1),
        lambda path, place: case when getvariable('later_lines') and place >= passed and len(path) > 0 then null else path end
    ) as deduced_paths
)
from silver.journeys
join totals using (train_id, service_date)
left join trains using (train_id, service_date)
