-- Each running train of `day_events` at every step of the clock. From one event to the next, it goes at an even speed
-- through the middle of each link of its path.
with trains as (
    select distinct train_id, relation from day_events
),

events as (
    select
        train_id,
        event_seq,
        delay_sec,
        lat,
        lon,
        epoch(observed_ts) as passed_at,
        lead(epoch(observed_ts)) over (partition by train_id order by event_seq) - passed_at as hop_sec,
        path
    from day_events
    left join silver.op_nodes using (op_id)
),

middles as (
    select
        train_id,
        event_seq,
        place,
        delay_sec,
        (u.lat + v.lat) / 2 as lat,
        (u.lon + v.lon) / 2 as lon,
        (sum(distance_m) over (hop order by place) - distance_m / 2) / nullif(sum(distance_m) over hop, 0) as share,
        passed_at + hop_sec * share as reached_at
    from (select *, unnest(path) as link_id, generate_subscripts(path, 1) as place from events)
    join silver.node_links using (link_id)
    join silver.op_nodes as u on u.op_id = u_node_id
    join silver.op_nodes as v on v.op_id = v_node_id
    window hop as (partition by train_id, event_seq)
),

stretches as (
    select
        *,
        lead(lat) over journey as next_lat,
        lead(lon) over journey as next_lon,
        lead(passed_at) over journey as next_at
    from (
        select train_id, event_seq, 0 as place, delay_sec, lat, lon, passed_at from events
        union all
        select train_id, event_seq, place, delay_sec, lat, lon, reached_at from middles
    )
    where lat is not null and passed_at is not null
    window journey as (partition by train_id order by event_seq, place)
),

moments as (
    select *, $step_sec * unnest(range(ceil(passed_at / $step_sec)::bigint, ceil(next_at / $step_sec)::bigint)) as moment
    from stretches
)

select
    make_timestamp(moment * 1000000) as ts,
    train_id || coalesce(', ' || relation, '') as train,
    delay_sec,
    lat + (next_lat - lat) * (moment - passed_at) / (next_at - passed_at) as lat,
    lon + (next_lon - lon) * (moment - passed_at) / (next_at - passed_at) as lon
from moments
join trains using (train_id)
order by ts, delay_sec, train_id
