-- The links from each kept event to the next, in the order of the events. They lead through the stations that the
-- train called at in between, where nothing was observed.
with steps as (
    select journey, event_seq, call, lag(call) over (partition by journey order by event_seq) as from_call
    from split
    qualify from_call is not null
),

routed as (
    select journey, call, link_ids from legs join routes using (from_op_id, to_op_id)
),

-- Few steps span several calls, and only they need lists joined.
long_steps as (
    select
        journey,
        event_seq,
        case when count(link_ids) = count(*) then flatten(list(link_ids order by call)) end as link_ids
    from (
        select journey, event_seq, unnest(generate_series(from_call + 1, call)) as call
        from steps
        where call > from_call + 1
    )
    join routed using (journey, call)
    group by journey, event_seq
)

select
    case
        when long_steps.journey is not null then long_steps.link_ids
        when routed.journey is not null and steps.call > from_call then routed.link_ids
        else []
    end::integer[] as link_ids
from steps
left join routed using (journey, call)
left join long_steps using (journey, event_seq)
order by steps.journey, steps.event_seq
