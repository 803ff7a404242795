-- `own_stops` as they are exported. A matched station and its platforms become the timetable's station. Any other stop
-- keeps its id, with a prefix if that is some other stop's in the timetable.
with taken as (
    select list(stop_id) || list(station_id) as ids from timetable_stops
),

stations as (
    select distinct station_id, station_name, lat, lon from timetable_stops
)

select
    own.stop_id as own_id,
    coalesce(stations.station_id, if(own.stop_id in (select unnest(ids) from taken), 'own:', '') || own.stop_id)
        as stop_id,
    coalesce(stations.station_name, own.stop_name) as stop_name,
    coalesce(stations.lat, own.lat) as stop_lat,
    coalesce(stations.lon, own.lon) as stop_lon,
    case
        when stations.station_id is null and own.station_id <> own.stop_id
            then if(own.station_id in (select unnest(ids) from taken), 'own:', '') || own.station_id
    end as parent_station
from own_stops as own
left join matches using (op_id)
left join stations on stations.station_id = matches.station_id
