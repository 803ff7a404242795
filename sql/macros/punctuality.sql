-- The figures of a group of trips, given the name of their table. Shares and means are of the trips with such a delay.
create or replace macro punctuality(trip) as {
    journeys: count(*),
    on_time: count(*) filter (trip.on_time),
    on_time_pct: 100 * avg(trip.on_time::integer),
    mean_delay_sec: avg(trip.measured_delay_sec),
    measured: count(trip.on_time),
    on_time_at_destination: count(*) filter (trip.on_time_at_destination),
    on_time_at_destination_pct: 100 * avg(trip.on_time_at_destination::integer),
    mean_final_delay_sec: avg(trip.final_delay_sec),
    cancelled: count(*) filter (trip.cancelled)
}
