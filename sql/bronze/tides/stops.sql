-- The latest version of each stop in `listed`, with its station. GTFS nests at most two levels below a station.
with latest as (
    select
        stop_id,
        stop_name,
        nullif(parent_station, stop_id) as parent_id,
        -- Programs write 0, 0 for a position that they lack.
        case when stop_lon is not null and (stop_lat, stop_lon) <> (0, 0) then stop_lat end as lat,
        case when stop_lat is not null and (stop_lat, stop_lon) <> (0, 0) then stop_lon end as lon
    from listed
    qualify row_number() over (partition by stop_id order by raw_sequence desc, source_row) = 1
),

placed as (
    select stop.*, coalesce(parent.parent_id, stop.parent_id, stop.stop_id) as station_id
    from latest as stop
    left join latest as parent on parent.stop_id = stop.parent_id
),

-- A station that is not listed, or lacks a name or a position, takes them from its platforms.
stations as (
    select
        station_id,
        coalesce(min(stop_name) filter (stop_id = station_id), min(stop_name), station_id) as station_name,
        coalesce(min(lat) filter (stop_id = station_id), round(avg(lat), 7)) as lat,
        coalesce(min(lon) filter (stop_id = station_id), round(avg(lon), 7)) as lon
    from placed
    group by station_id
)

select stop_id, stop_name, station_id, station_name, stations.lat, stations.lon
from placed
join stations using (station_id)
order by stop_id
