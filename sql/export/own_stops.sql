-- Every stop that the folder knows, under its own id. Infrabel's points are stops without platforms.
with points as (
    select op_id, coalesce(stop_id, op_id::varchar) as station_id, op_name, lat, lon from silver.op_nodes
),

named as (
    select stop_id, stop_name, lat, lon, station_id, 1 as preference from bronze.stops
    union all
    select station_id, station_name, lat, lon, station_id, 2 from bronze.stops
    union all
    select distinct stop_id, station_name, null, null, station_id, 3 from bronze.stop_visits
    union all
    select station_id, op_name, lat, lon, station_id, 4 from points
    union all
    -- A daily file may name a point that has no number yet.
    select distinct op_name, op_name, null, null, op_name, 5 from silver.stop_visits where op_id is null
)

select stop_id, stop_name, named.lat, named.lon, station_id, op_id
from named
left join points using (station_id)
where stop_id is not null
qualify row_number() over (partition by stop_id order by preference, stop_name) = 1
