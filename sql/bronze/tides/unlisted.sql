-- The stops that the month's visits name and bronze.stops lacks, and the number of trips that trips_performed lacks.
select
    (
        select list(station_id order by station_id)
        from (select distinct station_id from bronze.stop_visits) as used
        anti join bronze.stops using (station_id)
    ) as stops,
    (
        select count(*)
        from (select distinct service_date, trip_id_performed from bronze.stop_visits) as visited
        anti join bronze.trips_performed using (service_date, trip_id_performed)
    ) as trips
