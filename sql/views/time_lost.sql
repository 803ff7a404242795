-- The delay gained standing at each point, running on each link, and running where no path is known.
select *, delay_gained_sec / trains as mean_delay_gained_sec
from (
    select 'standing' as kind, coalesce(op_name, 'Unknown points') as place, op_id, null::integer as link_id,
        trains, delay_gained_sec
    from (
        select op_id, sum(standings)::bigint as trains, sum(standing_gain_sec)::double as delay_gained_sec
        from internal.point_totals
        where standings > 0
        group by op_id
    )
    left join silver.op_nodes using (op_id)
    union all
    select 'running', u_name || ' – ' || v_name || coalesce(' (line ' || line_id || ')', ''), null, link_id,
        trains, delay_gained_sec
    from silver.link_traffic
    where trains > 0
    union all
    select 'running', 'No known path', null, null, sum(trains)::bigint, sum(delay_gained_sec)
    from silver.link_days
    where link_id is null
    group by link_id
)
order by delay_gained_sec desc, place
