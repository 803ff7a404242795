-- Each station that trains call at, or once did. A known one keeps its number, and new ones take the next, by their id.
with called_at as (
    select station_id as stop_id, min(station_name) as op_name from month_stations group by all
),

listed as (
    select distinct station_id as stop_id, lat, lon from bronze.stops
)

select
    coalesce(
        known.op_id,
        coalesce(max(known.op_id) over (), 0) + row_number() over (partition by known.op_id is null order by stop_id)
    )::integer as op_id,
    coalesce(called_at.op_name, known.op_name) as op_name,
    'Station' as op_type,
    coalesce(listed.lat, known.lat) as lat,
    coalesce(listed.lon, known.lon) as lon,
    called_at.op_name is not null as is_current,
    stop_id
from called_at
full join silver.op_nodes as known using (stop_id)
left join listed using (stop_id)
order by op_id
