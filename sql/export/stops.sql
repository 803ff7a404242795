-- GTFS stops.txt.
select distinct
    stop_id,
    stop_name,
    stop_lat,
    stop_lon,
    (stop_id in (select parent_station from stop_ids where parent_station is not null))::integer as location_type,
    parent_station
from stop_ids
order by stop_id
