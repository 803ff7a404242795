-- A month's rows, each day from the one raw file in force for it, in the order of the parsed files.
-- $sources has that file's number for each day of the month.
select *
from parsed
where service_date between $month::date and last_day($month::date)
    and raw_sequence = ($sources::integer[])[day(service_date)]
