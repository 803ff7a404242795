-- The journeys that some rule may repair or drop. They are few, and only they go through the costly `repairs`.
select journey
from (
    select
        journey,
        reversed_sec is not null
        or observed_ts is null
        or date_diff('second', planned_ts, observed_ts) not between -3600 and 14400
        or (
            journey = lag(journey) over ()
            and (planned_ts < lag(planned_ts) over () or observed_ts < lag(observed_ts) over ())
        ) as odd
    from events
)
where odd
union
select trip + 1 from revisits  -- only these can have two events of one type at one point
