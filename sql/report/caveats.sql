-- What a reader of the punctuality must be told about the trips behind it.
select
    count(distinct date_trunc('month', service_date)) filter (source = 'release') as release_months,
    count(distinct service_date) filter (provisional) as provisional_days,
    count(*) filter (on_time <> (measured_delay_sec < $on_time_sec)) as judged_otherwise,
    count(*) filter (measured_op_id <> destination_op_id) as measured_on_the_way
from silver.trips
