-- The delay gained standing at each point and running between two, the most first. Parallel links count as one.
select
    kind,
    coalesce(least(u_name, v_name) || ' – ' || greatest(u_name, v_name), time_lost.place) as name,
    sum(time_lost.trains)::bigint as trains,
    sum(time_lost.delay_gained_sec) as delay_gained_sec
from silver.time_lost
left join silver.link_traffic using (link_id)
group by all
order by delay_gained_sec desc, name
