-- For each TIDES or GTFS file: does its header have what bronze needs, and does each of its rows have a day?
select
    file,
    origin,
    list_has_all(header, case kind
        when 'stop_visits' then ['service_date', 'trip_id_performed', 'trip_stop_sequence', 'stop_id']
        when 'trips_performed' then ['service_date', 'trip_id_performed']
        else ['stop_id', 'stop_name']
    end) as header_complete,
    kind in ('stops', 'timetable') or coalesce(list_sum(day_rows), 0) = row_count as every_row_has_a_day
from raw.tides
