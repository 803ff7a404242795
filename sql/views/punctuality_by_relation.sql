-- The punctuality of each relation.
select relation as train_relation, unnest(punctuality(trips))
from silver.trips
group by relation
order by relation
