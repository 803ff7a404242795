-- `source_visits` of Infrabel's files.
with daily as (
    select *, coalesce(planned_arr_ts, planned_dep_ts, observed_arr_ts, observed_dep_ts) as time from daily_rows
),

-- The ordering of daily rows leaves out those with no known point or no plan. They go in by their time.
unordered as (
    select unplaced.service_date, unplaced.train_id, unplaced.source_row, coalesce(max(placed.source_row), 0) as follows
    from daily as unplaced
    left join daily as placed
        on placed.service_date = unplaced.service_date and placed.train_id = unplaced.train_id
        and placed.source_row < 1000000
        and (placed.time, placed.planned_arr_ts is not null, placed.planned_dep_ts is null)
            <= (unplaced.time, unplaced.planned_arr_ts is not null, unplaced.planned_dep_ts is null)
    where unplaced.source_row >= 1000000
    group by all
),

positioned as (
    select *, source_row << 20 as position from bronze.events where op_id is not null and shuffled is not true
    union all by name
    select
        daily.*,
        case
            when follows is null then source_row << 20
            else (follows << 20) + row_number() over (
                partition by service_date, train_id, follows order by time, planned_dep_ts, op_name, source_row
            )
        end as position
    from daily
    left join unordered using (service_date, train_id, source_row)
)

select
    service_date,
    train_id,
    position,
    op_id,
    case when op_id is null then op_name end as op_name,
    case
        when activity_code in ('D', 'P') then false
        when activity_code in ('=', 'V', 'C', '(', ')', '<', '>') then true
        -- Without a code: a trip's two ends are stops, and so is a point where the train is to stand, or stands.
        when (planned_arr_ts is null) <> (planned_dep_ts is null) or planned_dep_ts > planned_arr_ts then true
        else observed_dep_ts > observed_arr_ts
    end as is_stop,
    null::varchar as stop_status,
    planned_arr_ts as planned_arrival,
    planned_dep_ts as planned_departure,
    observed_arr_ts as observed_arrival,
    observed_dep_ts as observed_departure,
    stated_arr_delay_sec as stated_arrival_delay_sec,
    stated_dep_delay_sec as stated_departure_delay_sec,
    arr_line_id,
    dep_line_id,
    activity_code
from positioned
