-- Each of the `daily_rows`, with a position that rises along its trip.
with daily as (
    select *, coalesce(planned_arr_ts, planned_dep_ts, observed_arr_ts, observed_dep_ts) as time from daily_rows
),

-- The ordering of daily rows leaves out those with no known point or no plan. They go in by their time.
by_time as (
    select unplaced.service_date, unplaced.train_id, unplaced.source_row, coalesce(max(placed.source_row), 0) as follows
    from daily as unplaced
    left join daily as placed
        on placed.service_date = unplaced.service_date and placed.train_id = unplaced.train_id
        and placed.source_row < 1000000
        and (placed.time, placed.planned_arr_ts is not null, placed.planned_dep_ts is null)
            <= (unplaced.time, unplaced.planned_arr_ts is not null, unplaced.planned_dep_ts is null)
    where unplaced.source_row >= 1000000
    group by all
)

select
    row_id,
    op_id,
    source_row,
    case
        when follows is null then source_row << 20
        else (follows << 20) + row_number() over (
            partition by service_date, train_id, follows order by time, planned_dep_ts, op_name, source_row
        )
    end as position
from daily
left join by_time using (service_date, train_id, source_row)
