-- Pairs of one of our points and a station in `timetable_stops` that are the same place, each in at most one pair.
-- A shared name must be confirmed by position, and a position by a name that is at least alike.
with ours as (
    select distinct op_id, comparable(station_names.name) as words, lat, lon, is_passenger_station, is_current
    from silver.station_names
    join silver.stations using (op_id)
),

theirs as (
    select
        station_id,
        comparable(unnest([stop_name, station_name])) as words,
        lat,
        lon,
        count(*) over (partition by station_id) as platforms
    from timetable_stops
),

near as (
    select
        ours.*,
        station_id,
        platforms,
        theirs.words as their_words,
        111195 * sqrt((ours.lat - theirs.lat) ** 2 + ((ours.lon - theirs.lon) * cos(radians(ours.lat))) ** 2) as distance_m
    from ours
    join (select distinct * from theirs) as theirs on theirs.lat between ours.lat - 0.03 and ours.lat + 0.03
    where distance_m <= $same_name_m and len(ours.words) > 0 and len(theirs.words) > 0
),

placed as (
    select
        * exclude (words, their_words, lat, lon),
        case
            when array_to_string(words, '') = array_to_string(their_words, '') then 1
            when is_passenger_station is false or distance_m > $similar_name_m then null
            when list_has_all(words, their_words) or list_has_all(their_words, words) then 2
            when jaro_similarity(array_to_string(words, ''), array_to_string(their_words, '')) >= 0.9 then 2
            when words[1] = their_words[1] and distance_m <= $similar_name_m / 2 then 3  -- as after a renaming
        end as grade
    from near
),

-- Where a position is lacking, a name must be that of one station on each side.
unplaced as (
    select op_id, station_id, is_passenger_station, is_current, 1 as platforms, null::double as distance_m, 4 as grade
    from ours
    join theirs on array_to_string(ours.words, '') = array_to_string(theirs.words, '') and len(ours.words) > 0
    qualify (ours.lat is null or theirs.lat is null)
        and count(distinct (op_id, station_id)) over (partition by array_to_string(ours.words, '')) = 1
),

pairs as (
    select
        op_id,
        station_id,
        any_value(distance_m) as distance_m,
        row_number() over (
            order by
                min(grade),
                any_value(is_passenger_station) is false,
                not any_value(is_current),
                max(platforms) = 1,
                any_value(distance_m),
                op_id,
                station_id
        ) as rank
    from (from placed where grade is not null union all by name from unplaced)
    group by op_id, station_id
)

select op_id, station_id, round(distance_m)::integer as distance_m
from pairs
qualify rank = min(rank) over (partition by op_id) and rank = min(rank) over (partition by station_id)
