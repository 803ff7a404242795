-- The release's journeys in our columns, with their own paths.
select * exclude (file_row_number), false as provisional
from release_journeys
order by service_date, train_id
