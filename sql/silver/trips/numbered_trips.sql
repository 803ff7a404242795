-- The source's trips, each with a number that is cheaper to sort and group by than its key.
select (row_number() over (order by service_date, train_id))::integer as trip, * from source_trips
