-- Each distinct sequence of a month's `calls`, with the number of its trains.
select month, station_ids, count(*) as trains
from (
    select date_trunc('month', service_date)::date as month, list(station_id order by trip_stop_sequence) as station_ids
    from calls
    group by service_date, trip_id_performed
)
group by all
