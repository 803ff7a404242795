-- The trips of a GTFS timetable on each service day from $first_day to $last_day.
with days as (select unnest(generate_series($first_day::date, $last_day::date, interval 1 day))::date as service_date),

services as (
    (
        select service_id, service_date
        from calendar
        join days on service_date between start_date and end_date
        where [monday, tuesday, wednesday, thursday, friday, saturday, sunday][isodow(service_date)] = 1
        union
        select service_id, service_date from calendar_dates join days on service_date = date where exception_type = 1
    )
    except
    select service_id, date from calendar_dates where exception_type = 2
)

select service_date, trips.*, route_type, route_short_name, route_long_name
from trips
join services using (service_id)
left join routes using (route_id)
qualify row_number() over (partition by service_date, trip_id order by service_id, route_id) = 1
