-- The commonest train categories and the commonest operator of some service days. A tie goes by name.
with runs as (
    select category, journeys.operator
    from silver.journeys
    left join silver.trips using (service_date, train_id)
    where service_date between $first_day and $last_day and not journeys.provisional
),
commonest as (
    select category from runs where category != 'nan' group by all order by count(*) desc, category limit $most
)
select
    (select list(category) from commonest),
    (select operator from runs where operator is not null group by all order by count(*) desc, operator limit 1)
