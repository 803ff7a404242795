-- What the repairs do to each of their events. One broken rule drops the whole journey.
select
    place,
    new_planned_ts as planned_ts,
    new_observed_ts as observed_ts,
    repeated or count(broken_rule) over (partition by journey) > 0 as dropped
from repairs
