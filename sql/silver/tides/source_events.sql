-- Every event of the source, with the reason why it is left out and the rule by which it drops its journey, if any.
-- No time is made up or moved. With $as_of, the events after a journey's last observed one are still to come, and stay.
--
-- As in the RIDE paper, a visit with equal planned times is one passage. It has the actual arrival, or else the actual
-- departure. At a trip's first call it is a departure, and at its last an arrival.
with typed as (
    select
        *,
        unnest(case
            when planned_arrival is null and planned_departure is null then ['P']
            when planned_arrival is null then ['D']
            when planned_departure is null then ['A']
            when planned_arrival <> planned_departure then ['A', 'D']
            when call = 1 then ['D']
            when call = calls then ['A']
            else ['P']
        end) as event_type
    from tides_visits
),

timed as (
    select
        journey,
        position::bigint * 2 + (event_type = 'D')::integer as place,
        call,
        op_id,
        event_type,
        skipped,
        if(event_type = 'D', planned_departure, planned_arrival) as planned,
        case event_type
            when 'A' then observed_arrival
            when 'D' then observed_departure
            else coalesce(observed_arrival, observed_departure)
        end as observed
    from typed
),

sifted as (
    select
        *,
        case
            when skipped then 'skipped_stop'
            when planned is null then 'no_planned_time'
            when observed is null and (
                $as_of::timestamp is null
                or place < max(place) filter (observed is not null) over (partition by journey)
            ) then 'not_observed'
        end as absent
    from timed
),

stepped as (
    select
        *,
        date_diff('second', planned, max(if(absent is null, planned, null)) over so_far) as planned_back_sec,
        date_diff('second', observed, max(if(absent is null, observed, null)) over so_far) as observed_back_sec
    from sifted
    window so_far as (partition by journey order by place rows unbounded preceding)
),

judged as (
    select
        * exclude (absent, skipped, planned_back_sec, observed_back_sec),
        coalesce(absent, case when planned_back_sec > 0 or observed_back_sec > 0 then 'out_of_order' end) as left_out,
        (case
            when absent is not null then null
            when planned_back_sec > 120 then 'planned_time_order'
            when observed_back_sec > 120 then 'observed_time_order'
            when date_diff('second', planned, observed) not between -3600 and 14400 then 'delay_bounds'
        end)::enum ('planned_time_order', 'observed_time_order', 'delay_bounds') as broken_rule
    from stepped
)

select * replace (
    coalesce(
        left_out,
        case when place > min(place) over (partition by journey, op_id, event_type, left_out) then 'duplicate_event' end
    ) as left_out
)
from judged
