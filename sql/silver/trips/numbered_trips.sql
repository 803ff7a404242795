-- The source's trips, numbered from 0. The number is cheaper to sort and group by than the key.
select (row_number() over (order by service_date, train_id) - 1)::integer as trip, * from source_trips order by trip
