-- For each visit of the irregular trips: whether it repeats another, and its true delays. An observed time that cannot
-- be right becomes null.
with marked as materialized (
    select
        *,
        row_number() over (order by trip, position, row_id) as place,
        position > min(position) over (
            partition by trip, op_id, op_name, planned_arrival, planned_departure, observed_arrival, observed_departure
        ) as repeated
    from irregular_visits
),

times (trip, time_id, planned, observed, clock_sec, stated_sec) as (
    select trip, 2 * place, planned_arrival, observed_arrival, arrival_delay_sec, stated_arrival_delay_sec
    from marked where not repeated and arrival_delay_sec is not null
    union all
    select trip, 2 * place + 1, planned_departure, observed_departure, departure_delay_sec, stated_departure_delay_sec
    from marked where not repeated and departure_delay_sec is not null
),

-- A time in the hour that a clock change repeats or skips may be on the old clock or the new, so a delay can have up
-- to three readings.
readings as (
    select
        times.*,
        case when shift_sec is null then [clock_sec] else list_transform(
            generate_series(
                (observed >= ends)::integer - (planned >= begins)::integer,
                (observed >= begins)::integer - (planned >= ends)::integer
            ),
            lambda crossings: clock_sec - crossings * shift_sec
        ) end as possible
    from times
    left join clock_changes on planned between begins - interval 1 day and ends + interval 1 day
),

-- The source's own delay settles which, unless it is by the clock: then it makes the train a quarter of an hour early,
-- or another of the trip's is the difference of its times although the clocks changed between them.
settled as (
    select
        *,
        case
            when len(possible) = 1 then possible[1]
            when bool_or(stated_sec = clock_sec and not list_contains(possible, clock_sec)) over (partition by trip)
                then null
            when stated_sec > -900 and list_contains(possible, stated_sec) then stated_sec
        end as settled_sec
    from readings
),

-- Otherwise it is the reading nearest to the trip's last settled delay, or its next, or else the least that is likely.
elapsed as (
    select
        trip,
        time_id,
        planned,
        coalesce(
            settled_sec,
            case when nearby_sec is not null then
                list_min(list_transform(possible, lambda sec: {off: abs(sec - nearby_sec), sec: sec})).sec
            end,
            list_min(list_filter(possible, lambda sec: sec > -900)),
            list_max(possible)
        ) as delay_sec
    from (
        select
            *,
            coalesce(
                last_value(settled_sec ignore nulls) over (in_trip rows unbounded preceding),
                first_value(settled_sec ignore nulls) over (in_trip rows between current row and unbounded following)
            ) as nearby_sec
        from settled
        window in_trip as (partition by trip order by time_id)
    )
),

possible as (
    select *, abs(delay_sec - median(delay_sec) over (partition by trip)) as deviation_sec
    from elapsed
    where delay_sec between $earliest_sec and $latest_sec
),

-- Two times contradict each other if the train goes far back in time from the one to the other, and its plan does not.
contradictions as (
    select
        unnest([earlier.time_id, later.time_id]) as time_id,
        unnest([later.time_id, earlier.time_id]) as other_id,
        unnest([earlier.deviation_sec, later.deviation_sec]) as deviation_sec
    from possible as earlier
    join possible as later using (trip)
    where earlier.time_id < later.time_id
        and earlier.planned <= later.planned
        and earlier.delay_sec - later.delay_sec - date_diff('second', earlier.planned, later.planned) > $backward_sec
),

doubts as (
    select time_id, (count(*), any_value(deviation_sec)) as doubt from contradictions group by time_id
),

-- The one that contradicts more others is wrong, then the one further from the trip's median delay, and else both.
believed as (
    select time_id, delay_sec
    from possible
    where time_id not in (
        select own.time_id
        from contradictions
        join doubts as own using (time_id)
        join doubts as other on other.time_id = other_id
        where own.doubt >= other.doubt
    )
)

select
    row_id,
    repeated,
    arrival.delay_sec as arrival_delay_sec,
    departure.delay_sec as departure_delay_sec,
    if(arrival.delay_sec is null and planned_arrival is not null, null, observed_arrival) as observed_arrival,
    if(departure.delay_sec is null and planned_departure is not null, null, observed_departure) as observed_departure
from marked
left join believed as arrival on arrival.time_id = 2 * place
left join believed as departure on departure.time_id = 2 * place + 1
