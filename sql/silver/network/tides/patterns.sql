-- Each distinct sequence of `calls`, with the number of its trains.
select stations, count(*) as trains
from (
    select list(op_id order by trip_stop_sequence) as stations from calls group by service_date, trip_id_performed
)
group by stations
order by stations
