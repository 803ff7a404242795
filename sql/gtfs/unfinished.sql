-- The `tracked` events without a plan for those that are over and were not observed, so that cleaning leaves them out.
-- A call whose two planned times are equal is one event, and stays whole.
select * replace (
    has_plan and case
        when min(planned) over call = max(planned) over call then bool_or(ahead or observed is not null) over call
        else ahead or observed is not null
    end as has_plan
)
from tracked
window call as (partition by trip, stop_sequence)
