-- For each service day and the raw file it comes from: is that the file in force, and are all its rows there?
with found as (
    select service_date, raw_sequence, count(*) as row_count,
        avg((schedule_arrival_time is null and schedule_departure_time is null)::integer) as share_unplanned,
        avg((actual_arrival_time is null and actual_departure_time is null)::integer) as share_unobserved,
        avg((
            coalesce(schedule_departure_time, schedule_arrival_time)::date - service_date not between -1 and 7
        )::integer) as share_far_from_day
    from bronze.stop_visits
    group by all
),

in_force as (
    from (select raw_sequence, unnest(days) as service_date, unnest(day_rows) as row_count from raw.tides where kind = 'stop_visits')
    where date_trunc('month', service_date) = (select date_trunc('month', min(service_date)) from bronze.stop_visits)
    qualify row_number() over (partition by service_date order by raw_sequence desc) = 1
)

select
    service_date,
    raw_sequence,
    -- A day without a raw file comes from the recording of a feed.
    raw_sequence is null or (found.row_count = in_force.row_count) is true as has_the_rows_in_force,
    round(columns('^share_'), 2)
from found
full join in_force using (service_date, raw_sequence)
