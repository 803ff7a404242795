-- bronze.trips_performed for the trips of `own_visits`. A running trip is seldom listed yet. It is then described as the
-- latest earlier trip that had its id and called at its first and last station, since an id may be reused elsewhere.
with own as (
    select
        service_date,
        trip_id_performed,
        [arg_min(station_id, trip_stop_sequence), arg_max(station_id, trip_stop_sequence)] as ends
    from own_visits
    group by all
),

named as (
    select *, unnest([trip_id_performed, trip_id_scheduled]) as known_as from bronze.trips_performed
),

candidates as (
    select own.service_date as own_date, own.trip_id_performed as own_id, ends, named.* exclude (known_as)
    from own
    anti join bronze.trips_performed as listed using (service_date, trip_id_performed)
    join named on known_as = own.trip_id_performed and named.service_date <= own.service_date
),

calls as (
    select service_date, trip_id_performed, list(station_id) as stations
    from bronze.stop_visits
    semi join candidates using (service_date, trip_id_performed)
    group by all
)

select * from bronze.trips_performed semi join own using (service_date, trip_id_performed)
union all by name
(
    select
        own_date as service_date,
        own_id as trip_id_performed,
        trip_id_scheduled,
        route_id,
        route_type,
        route_type_agency
    from candidates
    join calls using (service_date, trip_id_performed)
    where list_has_all(stations, ends)
    qualify row_number() over (
        partition by own_date, own_id order by candidates.service_date desc, candidates.trip_id_performed
    ) = 1
)
