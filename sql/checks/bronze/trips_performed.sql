-- For each service day and the raw file it comes from: is that the file in force, and are all its rows there?
with found as (
    select service_date, raw_sequence, count(*) as row_count
    from bronze.trips_performed
    group by all
),

in_force as (
    from (select raw_sequence, unnest(days) as service_date, unnest(day_rows) as row_count from raw.tides where kind = 'trips_performed')
    where date_trunc('month', service_date) = (select date_trunc('month', min(service_date)) from bronze.stop_visits)
    qualify row_number() over (partition by service_date order by raw_sequence desc) = 1
)

select
    service_date,
    raw_sequence,
    -- A day without a raw file comes from the recording of a feed.
    raw_sequence is null or (found.row_count = in_force.row_count) is true as has_the_rows_in_force
from found
full join in_force using (service_date, raw_sequence)
