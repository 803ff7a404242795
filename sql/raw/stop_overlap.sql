-- How far the stops in `new` agree with those in `old`. The distances are medians, and null without positions.
with pairs as (
    select km_between(new.lat, new.lon, old.lat, old.lon) as km from new join old using (stop_id)
),

nearest as (
    select min(km_between(sample.lat, sample.lon, old.lat, old.lon)) as km
    from (from new where lat is not null order by hash(stop_id) limit 100) as sample, old
    group by sample.stop_id
)

select
    (select count(*) from pairs) / least((select count(*) from new), (select count(*) from old)) as shared,
    (select median(km) from pairs) as moved_km,
    (select median(km) from nearest) as apart_km,
    (select min(stop_id, 3) from new) as examples
