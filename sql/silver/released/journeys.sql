-- The release's journeys in our columns, with their own paths.
select
    release_journeys.* replace (days.service_date as service_date, deduced_paths::integer[][] as deduced_paths),
    false as provisional
from release_journeys
join release_days as days on days.written_as = release_journeys.service_date
order by days.service_date, train_id
