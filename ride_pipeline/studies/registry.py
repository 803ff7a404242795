"""The studies by name. One is imported only when it is run."""

from ride_pipeline.models.registry import Entry

STUDIES: dict[str, Entry] = {
    "grande-vitesse": Entry(
        "ride_pipeline.studies.grande_vitesse.study:STUDY", "tgv and its baselines, on passenger information."
    ),
    "fcll-net": Entry("ride_pipeline.studies.fcll_net.study:STUDY", "FCLL-Net and eight others, some stations ahead."),
    "l-shaped": Entry("ride_pipeline.studies.l_shaped.study:STUDY", "Regressions on a corridor, one station ahead."),
    "per-train": Entry(
        "ride_pipeline.studies.per_train.study:STUDY", "Per-train models, retrained daily, with weather."
    ),
}
