-- For each service day and the raw file it comes from: are its rows all there, and do they have their points and times?
with found as (
    select
        service_date,
        raw_sequence,
        count(*) as row_count,
        count(*) filter (op_id is null and (not provisional or op_name is null)) as without_point,
        count(*) filter (provisional) as provisional_rows,
        avg((planned_arr_ts is null and planned_dep_ts is null)::integer) as share_unplanned,
        avg((observed_arr_ts is null and observed_dep_ts is null)::integer) as share_unobserved
    from bronze.events
    group by all
),

indexed as (
    select raw_sequence, kind, unnest(days) as service_date, unnest(day_rows) as row_count
    from raw.punctuality
),

in_force as (
    select *
    from indexed
    where date_trunc('month', service_date) = (select date_trunc('month', min(service_date)) from found)
    qualify row_number() over (partition by service_date order by kind = 'monthly' desc, raw_sequence desc) = 1
)

select
    service_date,
    raw_sequence,
    in_force.row_count is not null as from_the_file_in_force,
    coalesce(found.row_count, 0) as row_count,
    coalesce(in_force.row_count, found.row_count) - coalesce(found.row_count, 0) as rows_missing,
    coalesce(without_point, 0) as without_point,
    coalesce(provisional_rows = if(kind = 'daily', found.row_count, 0), true) as provisional_if_daily,
    round(coalesce(share_unplanned, 0), 2) as share_unplanned,
    round(coalesce(share_unobserved, 0), 2) as share_unobserved
from found
full join in_force using (service_date, raw_sequence)
