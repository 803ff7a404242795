-- Each event against the one before it and its point. A window over () sees the rows as they lie in the file, and
-- needs no sort.
select
    train_id,
    service_date,
    event_seq,
    op_id,
    case
        when train_id = lag(train_id) over () and service_date = lag(service_date) over ()
            then event_seq = lag(event_seq) over () + 1
        else event_seq = 1
    end is true as follows_on,
    event_seq = 1 or (planned_ts >= lag(planned_ts) over ()) is true as planned_in_order,
    event_seq = 1 or (observed_ts >= lag(observed_ts) over ()) is true as observed_in_order,
    delay_sec - date_diff('second', planned_ts, observed_ts) as delay_error_sec,
    (op_id in (select op_id from silver.op_nodes)) is true as point_is_known
from silver.events
