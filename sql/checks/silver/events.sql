-- Facts about each event. A window over () sees the rows as they lie in the file, and needs no sort.
with stepped as (
    select
        train_id,
        service_date,
        event_seq,
        op_id,
        event_type,
        case
            when train_id = lag(train_id) over () and service_date = lag(service_date) over ()
                then event_seq = lag(event_seq) over () + 1
            else event_seq = 1
        end is true as follows_on,
        event_seq = 1 or (planned_ts >= lag(planned_ts) over ()) is true as planned_in_order,
        event_seq = 1 or (observed_ts >= lag(observed_ts) over ()) is true as observed_in_order,
        (delay_sec = date_diff('second', planned_ts, observed_ts)) is true as delay_adds_up,
        (delay_sec between -3600 and 14400) is true as delay_in_bounds
    from silver.events
),

begun_twice as (
    select train_id, service_date, true as again from silver.events where event_seq = 1 group by all having count(*) > 1
)

select
    * exclude (again) replace (coalesce(event_type, '') as event_type, follows_on and again is null as follows_on),
    (op_id in (select op_id from silver.op_nodes)) is true as point_is_known
from stepped
left join begun_twice using (train_id, service_date)
