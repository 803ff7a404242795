-- Rules 1 and 2: each row as a passage, or as an arrival and a departure, in travel order.
-- A row planned to depart before it arrives becomes a passage at its departure's times.
with sided as (
    select
        *,
        side = 'A' as arriving,
        coalesce(planned_dep_ts <= planned_arr_ts, false) as passing,
        coalesce(planned_dep_ts < planned_arr_ts, false) as reversed
    from (
        select *, 'A' as side from source_rows where planned_arr_ts is not null
        union all
        select *, 'D' from source_rows where planned_dep_ts > planned_arr_ts
            or (planned_dep_ts is not null and planned_arr_ts is null)
    )
    where op_id is not null
)

select
    journey,
    train_id,
    service_date,
    op_id,
    (case when passing then 'P' else side end)::enum ('A', 'D', 'P') as event_type,
    case when arriving then arr_line_id end as arr_line_id,
    case when passing or not arriving then dep_line_id end as dep_line_id,
    case when arriving and not reversed then planned_arr_ts else planned_dep_ts end as planned_ts,
    case when arriving and not reversed then observed_arr_ts else observed_dep_ts end as observed_ts,
    case when reversed then greatest(
        date_diff('second', planned_dep_ts, planned_arr_ts), date_diff('second', observed_dep_ts, observed_arr_ts)
    ) end as reversed_sec,
    sided.provisional
from sided
join trains using (service_date, train_id)
order by journey, source_row * 2 + (not arriving)::integer
