-- Every hour of each point's `covered` days. A missing value repeats the one before, which may be an `earlier`
-- month's. Only a series that opens with a gap takes the value after.
with grid as (
    select op_id, day::timestamp + to_hours(hour) as time from covered, range(24) as hours(hour)
),
joined as materialized (
    from grid left join bronze.weather using (op_id, time)
),
with_gaps as materialized (
    select distinct op_id from joined
    where temperature_2m + rain + snowfall + relative_humidity_2m + wind_speed_10m + weather_code is null
),
filled as (
    select
        op_id,
        time,
        coalesce(
            last_value(columns(* exclude (op_id, time)) ignore nulls) over up_to_now,
            first_value(columns(* exclude (op_id, time)) ignore nulls) over from_now
        )
    from (from joined union all from earlier) as known semi join with_gaps using (op_id)
    window
        up_to_now as (partition by op_id order by time rows unbounded preceding),
        from_now as (partition by op_id order by time rows between current row and unbounded following)
)
from joined anti join with_gaps using (op_id)
union all
from filled where time >= $first_day
order by op_id, time
