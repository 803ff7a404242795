-- Each snapshot's hour against the weather that is stored for it.
with hours as (select distinct date_trunc('hour', ts) as time from gold.snapshots where (select weather from gold.tiers))
select
    time,
    coalesce(len(temperature_2m) = (select count(*) from gold.points), false) as covers_points
from hours
left join gold.weather using (time)
