-- For each train of each day, a name that is its own on that day and the same on other days, as trip ids seldom are.
-- A number that is cut into several trips gets the station that each sets out from, and if need be its start.
select
    service_date,
    trip_id,
    case
        when count(*) over (partition by service_date, train_id) = 1 then train_id
        when count(*) over (partition by service_date, train_id, origin) = 1 then train_id || ' ' || origin
        when count(*) over (partition by service_date, train_id, origin, start) = 1
            then train_id || ' ' || origin || ' ' || start
        else trip_id
    end as name
from trains
join (select service_date, trip_id from day_trips) using (trip_id)
