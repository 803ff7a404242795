-- Whether each of Infrabel's `visits` is a stop.
select
    case
        when activity_code in ('D', 'P') then false
        when activity_code in ('=', 'V', 'C', '(', ')', '<', '>') then true
        -- Without a code: a trip's two ends are stops, and so is a point where the train is to stand, or stands.
        when (planned_arrival is null) <> (planned_departure is null) or planned_departure > planned_arrival then true
        else observed_departure > observed_arrival
    end as is_stop
from visits
