-- A month's `calls`, counted by the station before and the running time from there.
select date_trunc('month', service_date)::date as month, from_station_id, station_id, running_sec, count(*) as trains
from calls
where from_station_id is not null
group by all
