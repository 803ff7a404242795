-- Each column's statistics, and its values in a sample of the expanded dataset.
select
    name,
    count(*) filter (array_name <> 'y') over () as features,
    isfinite(sample_min) and isfinite(sample_max) and (norm is null or coalesce(isfinite(std), min <= max, false)) as finite,
    norm is not distinct from 'zscore' or (sample_min >= -1.001 and sample_max <= 1.001) as in_range,
    round(greatest(-sample_min, sample_max)) as largest_value
from gold.tabular
