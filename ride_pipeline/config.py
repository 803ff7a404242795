"""`ride.toml` as typed settings."""

import codecs
import re
import tomllib
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveInt,
    SecretStr,
    StringConstraints,
    ValidationError,
    field_validator,
    model_validator,
)

from ride_pipeline.errors import RideError

# A tier's name becomes a file name and a Dagster partition key.
TIER_NAME = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Tier(Section):
    """A benchmark: two periods, and how many snapshots to draw from them."""

    train: tuple[date, date] = Field(description="The first and the last day of the training period")
    test: tuple[date, date] = Field(description="The same for the test period, which comes after it")
    train_snapshots: PositiveInt = Field(description="How many moments are drawn from the training period")
    test_snapshots: PositiveInt = Field(description="How many from the test period")
    seed: NonNegativeInt = Field(default=42, description="The seed that draws them")
    weather: bool = Field(default=True, description="If false, weather features are zeros, and every result says so")

    @model_validator(mode="after")
    def _periods_in_order(self) -> Self:
        if self.train[0] > self.train[1] or self.test[0] > self.test[1]:
            raise ValueError("a period must be [first day, last day]")
        if self.test[0] <= self.train[1]:
            raise ValueError("the test period must start after the training period ends")
        return self


class RollingTier(Section):
    """A tier whose periods end at the folder's last whole day."""

    train_days: int = Field(
        ge=1, le=36_500, strict=True, description="In place of `train`: the days before the test period"
    )
    test_days: int = Field(
        ge=1, le=36_500, strict=True, description="In place of `test`: the days up to the last whole one"
    )
    train_snapshots: PositiveInt
    test_snapshots: PositiveInt
    seed: NonNegativeInt = 42
    weather: bool = False  # the archive lags by days, and has none for a live forecast


def _fixed_or_rolling(given: Any) -> Any:
    """Choose the kind of tier by its keys, so that a mistake is told once, for the kind that was meant."""
    if isinstance(given, Tier | RollingTier):
        return given
    keys = given.keys() if isinstance(given, dict) else set()
    if not keys & {"train_days", "test_days"}:
        return Tier.model_validate(given)
    if keys & {"train", "test"}:
        raise ValueError("give either train and test, or train_days and test_days")
    return RollingTier.model_validate(given)


class Quota(Section):
    minute: PositiveInt = Field(default=600, description="Open-Meteo calls in a minute")
    hour: PositiveInt = Field(default=5000, description="In an hour")
    day: PositiveInt = Field(default=10000, description="In a day")


class Sources(Section):
    infrabel_api: str = Field(
        default="https://opendata.infrabel.be/api/explore/v2.1", description="For the network and yesterday's file"
    )
    infrabel_monthly: str = Field(
        default="https://fr.ftp.opendatasoft.com/infrabel/PunctualityHistory", description="For the monthly files"
    )
    open_meteo: str = Field(default="https://archive-api.open-meteo.com/v1/archive", description="For weather")
    open_meteo_quota: Quota = Quota()
    open_meteo_api_key: SecretStr | None = Field(default=None, description="For a paid plan")


class Railway(Section):
    """The railway that a folder holds. Belgium's is the default."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)] = Field(
        default="Infrabel", description="The railway's name, for the report and the credits"
    )
    timezone: str = Field(default="Europe/Brussels", description="The IANA time zone of every clock time in the tables")
    country: str | None = Field(
        default="BE", description="The ISO 3166 code for public holidays. With another time zone, the default is none."
    )
    on_time_sec: PositiveInt = Field(default=360, strict=True, description="A train is on time below this delay")

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def is_belgian(self) -> bool:
        return (self.timezone, self.country) == ("Europe/Brussels", "BE")

    @model_validator(mode="before")
    @classmethod
    def _no_belgian_defaults_abroad(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("timezone", "Europe/Brussels") != "Europe/Brussels":
            return {"name": "Unnamed railway", "country": None} | given
        return given

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            pass
        else:
            if name not in ("localtime", "posixrules", "Factory") and not name.startswith(("posix/", "right/")):
                return name
        raise ValueError("this is no IANA time zone, such as Europe/Dublin")

    @field_validator("country")
    @classmethod
    def _known_country(cls, code: str | None) -> str | None:
        if code is None or (code := code.strip().upper()) == "BE":
            return code
        if re.fullmatch("[A-Z]{2}", code) and _has_holidays(code):
            return code
        raise ValueError("no public holidays are known for this code. Give two letters, such as IE, or leave it out")


def _has_holidays(country: str) -> bool:
    try:
        import holidays  # slow to import, and only installed with the models that use it

        holidays.country_holidays(country)
    except NotImplementedError:
        return False
    except ImportError:
        pass
    return True


class Alerts(Section):
    webhook: SecretStr | None = Field(
        default=None, description="An address that gets a JSON POST with `text`. `RIDE_WEBHOOK` overrides it."
    )


class Live(Section):
    """The feed that `ride live` follows. Its addresses are secrets, since some feeds take their key in the query."""

    timetable: SecretStr = Field(description="The address of the GTFS timetable")
    trip_updates: SecretStr = Field(description="The address of the GTFS-Realtime trip updates, as protobuf or JSON")
    key_header: Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_.-]+$")] | None = Field(
        default=None, description="The HTTP header that carries the key in `RIDE_FEED_KEY`"
    )
    poll_sec: float = Field(default=30, gt=0, le=3600, strict=True, description="The time between two polls")
    model: str = Field(default="flagship", description="The model that forecasts; `translation` until it is trained")
    tier: Annotated[str, StringConstraints(pattern=TIER_NAME)] = Field(
        default="recent", description="The tier that the model is trained on"
    )

    @field_validator("timetable", "trip_updates")
    @classmethod
    def _web_address(cls, address: SecretStr) -> SecretStr:
        if not re.fullmatch(r"https?://[^\s/]\S*", text := address.get_secret_value().strip(), re.IGNORECASE):
            raise ValueError("this is no http or https address")
        return SecretStr(text)


def _paper_tier(train_snapshots: int, test_snapshots: int) -> Tier:
    return Tier(
        train=(date(2023, 1, 1), date(2024, 12, 31)),
        test=(date(2025, 1, 1), date(2025, 12, 31)),
        train_snapshots=train_snapshots,
        test_snapshots=test_snapshots,
    )


PAPER_TIERS = {"lite": _paper_tier(15_000, 3_000), "standard": _paper_tier(50_000, 10_000)}
LIVE_TIERS = {"recent": RollingTier(train_days=60, test_days=7, train_snapshots=6000, test_snapshots=700)}
AnyTier = Annotated[Tier | RollingTier, BeforeValidator(_fixed_or_rolling)]


class Settings(Section):
    tiers: dict[Annotated[str, StringConstraints(pattern=TIER_NAME)], AnyTier] = {**PAPER_TIERS}
    railway: Railway = Railway()
    sources: Sources = Sources()
    alerts: Alerts = Alerts()
    live: Live | None = None
    made_up: bool = Field(default=False, description="Labels every result as made up, and turns downloads off")
    sql_memory_mb: PositiveInt = Field(default=1000, description="DuckDB's memory, past which it spills to disk")

    @field_validator("tiers")
    @classmethod
    def _with_paper_tiers(cls, tiers: dict[str, AnyTier]) -> dict[str, AnyTier]:
        return PAPER_TIERS | tiers

    @model_validator(mode="before")
    @classmethod
    def _with_live_tier(cls, given: Any) -> Any:
        """A live folder that does not define the tier `recent`, and names no other, gets the default one."""
        if not isinstance(given, dict) or not isinstance(live := given.get("live"), dict):
            return given
        if live.get("tier", "recent") != "recent" or not isinstance(tiers := given.get("tiers", {}), dict):
            return given
        return given | {"tiers": LIVE_TIERS | tiers}


def load_settings(path: Path) -> Settings:
    """The settings in `path`, or the defaults when there is no such file."""
    if not path.exists():
        return Settings()
    try:
        content = path.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return Settings.model_validate(tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig")))
    except ValidationError as error:
        raise RideError(f"{path}: {explain(error)}") from None
    except UnicodeDecodeError:
        raise RideError(f"{path}: this is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise RideError(f"{path}: {error}") from None


def explain(error: ValidationError) -> str:
    """Pydantic's findings on one line. Values are left out, since one may be a secret."""

    def finding(place: tuple[int | str, ...], kind: str, message: str) -> str:
        cause = "there is no such setting" if kind == "extra_forbidden" else message.removeprefix("Value error, ")
        return f"{'.'.join(map(str, place))}: {cause}" if place else cause

    return "; ".join(finding(found["loc"], found["type"], found["msg"]) for found in error.errors())
