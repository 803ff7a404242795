-- Each trip with the weather where and when its punctuality is measured.
select
    trips.*,
    case
        when snowfall > 0 then 'snow'
        when rain >= 2.5 then 'heavy rain'
        when rain > 0 then 'rain'
        when wind_speed_10m >= 39 then 'strong wind'
        when temperature_2m < 0 then 'frost'
        when snowfall + rain + wind_speed_10m + temperature_2m is not null then 'dry'
        else 'unknown'
    end as weather,
    hours.* exclude (op_id, time)
from silver.trips
left join silver.weather as hours
    on hours.op_id = measured_op_id and hours.time = date_trunc('hour', measured_planned_arrival)
