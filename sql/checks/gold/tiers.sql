-- The tier against the snapshots that were drawn for it.
select
    fingerprint,
    (
        train_snapshots = (select count(*) from gold.snapshots where split = 'train')
        and test_snapshots = (select count(*) from gold.snapshots where split = 'test')
    ) is true as counts_agree,
    len(missing_months) as months_missing
from gold.tiers
