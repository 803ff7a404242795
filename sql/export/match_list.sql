-- Each of our points and each of the timetable's stations, with its match if it has one.
select
    op_id,
    op_name,
    case when op_id is not null then coalesce(visits, 0) end as visits,
    station_id as timetable_id,
    station_name as timetable_name,
    distance_m
from silver.stations
left join (select op_id, count(*) as visits from silver.stop_visits group by op_id) using (op_id)
left join matches using (op_id)
full join (select distinct station_id, station_name from timetable_stops) using (station_id)
order by op_id is null, station_id is null, visits desc, op_name, station_name, station_id
