-- Facts about each service day.
select service_date, abs(coalesce(on_links, 0) - coalesce(of_trips, 0)) < 1 as adds_up
from (select service_date, sum(delay_gained_sec) as on_links from silver.link_days group by all)
full join (select service_date, sum(running_gain_sec) as of_trips from silver.trips group by all) using (service_date)
