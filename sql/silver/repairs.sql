-- Rules 1 and 3 to 6, for each event of the irregular journeys: its repaired times, and the first rule it breaks.
-- $as_of is null for finished journeys. Otherwise events still to come have no observed time and break no rule.
with stepped as (
    select
        *,
        max(planned_ts) over so_far as new_planned_ts,
        max(observed_ts) over so_far as latest_observed_ts,
        coalesce(planned_ts < lag(planned_ts) over so_far, false) as planned_back,
        coalesce(observed_ts < lag(observed_ts) over so_far, false) as observed_back,
        -- An event with no observed time may yet get one, until a later event has been observed for 120 s.
        coalesce(
            observed_ts is null and $as_of::timestamp is not null
            and coalesce($as_of::timestamp - interval 120 second <= min(observed_ts) over from_here, true),
            false
        ) as awaited
    from irregular_events
    window
        so_far as (partition by journey order by place rows unbounded preceding),
        from_here as (partition by journey order by place rows between current row and unbounded following)
),

measured as (
    select
        *,
        bool_or(awaited) over so_far as to_come,
        -- A run of backward steps sums to the distance from the time at which it began.
        date_diff(
            'second', planned_ts, last_value(case when not planned_back then planned_ts end ignore nulls) over so_far
        ) as planned_back_sec,
        date_diff(
            'second', observed_ts, last_value(case when not observed_back then observed_ts end ignore nulls) over so_far
        ) as observed_back_sec,
        place > min(place) over (partition by journey, op_id, event_type) as repeated
    from stepped
    window so_far as (partition by journey order by place rows unbounded preceding)
)

select
    place,
    journey,
    op_id,
    new_planned_ts,
    case when not to_come then latest_observed_ts end as new_observed_ts,
    reversed_sec is not null as collapsed,
    new_planned_ts > planned_ts as planned_moved,
    new_observed_ts > observed_ts as observed_moved,
    repeated,
    (case
        when to_come then null
        when reversed_sec > 120 then 'departure_before_arrival'
        when observed_ts is null then 'missing_observed_time'
        when planned_back_sec > 120 then 'planned_time_order'
        when observed_back_sec > 120 then 'observed_time_order'
        when date_diff('second', new_planned_ts, new_observed_ts) not between -3600 and 14400 then 'delay_bounds'
    end)::enum (  -- in the order in which they apply
        'departure_before_arrival', 'missing_observed_time', 'planned_time_order', 'observed_time_order', 'delay_bounds'
    ) as broken_rule
from measured
