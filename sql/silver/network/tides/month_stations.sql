-- Each station that a month's trains visit.
select station_id, min(station_name) as station_name from bronze.stop_visits group by all
