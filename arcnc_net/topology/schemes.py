"""What a scheme says of itself before it runs: its name, the plan that it wants, and its options."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple, get_args

from arcnc_net.errors import InputError
from arcnc_net.registry import NAME, SCHEMES, Registry
from arcnc_net.topology import limits
from arcnc_net.topology.model import Layout, Setting, Topology, setting_text
from arcnc_net.topology.spelling import did_you_mean, keyword, listed, parse_boolean, parse_choice, quoted
from arcnc_net.topology.units import parse_fraction

_PLUGIN_ADVICE = " One from a file needs --plugin FILE."


class Option(NamedTuple):
    """A setting of a scheme's own. It has the type of its default."""

    default: Setting
    help: str = ""
    lowest: float = -math.inf
    highest: float = math.inf
    choices: tuple[str, ...] = ()

    def parse(self, text: str) -> Setting:
        if len(text) > limits.MAX_SETTING or not text.isprintable():
            raise InputError(f"{quoted(text)} is too long, or holds a control character.")
        if isinstance(self.default, bool):
            return parse_boolean(text)
        if isinstance(self.default, str):
            return parse_choice(text, self.choices) if self.choices else text
        whole = isinstance(self.default, int)
        try:
            number = parse_fraction(text) if text.endswith("%") and not whole else float(text)
        except ValueError:
            number = math.nan
        if not (abs(number) < 2**53 and self.lowest <= number <= self.highest) or (whole and number % 1):
            raise InputError(f"{quoted(text)} is not {self.range}.")
        return int(number) if whole else number

    @property
    def range(self) -> str:
        """In words."""
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return listed(self.choices) or "any text"
        ends = ("from", self.lowest), ("to" if self.lowest > -math.inf else "up to", self.highest)
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        return " ".join([kind, *(f"{word} {end:g}" for word, end in ends if math.isfinite(end))])


class Traits:
    """The first line of the class's docstring describes the scheme in `arcnc schemes`."""

    name: ClassVar[str]
    title: ClassVar[str] = ""  # in plots, if that is not the name
    layout: ClassVar[Layout] = "links"
    options: ClassVar[Mapping[str, Option]] = {}
    fixed_field: ClassVar[int | None] = None  # if it codes over this field, whatever the topology says
    ignores: ClassVar[tuple[str, ...]] = ("feedback",)  # keys of a topology that plots need not name

    def __init__(self, stated: Iterable[tuple[str, str]] = ()) -> None:
        """Raises InputError."""
        self.settings: dict[str, Any] = {key: option.default for key, option in self.options.items()}
        self.settings |= [self.parse_option(key, text) for key, text in stated]

    @classmethod
    def option_named(cls, key: str) -> str | None:
        return next((name for name in cls.options if keyword(name) == keyword(key)), None)

    @classmethod
    def parse_option(cls, key: str, text: str) -> tuple[str, Setting]:
        if (name := cls.option_named(key)) is None:
            others = f" It has {listed(list(cls.options), 'and')}." if cls.options else ""
            raise InputError(
                f"{cls.name} has no option {quoted(key)}.{did_you_mean(key, cls.options) or others}"
            )
        try:
            return name, cls.options[name].parse(text)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    @classmethod
    def validate(cls) -> None:
        """Raises ValueError if a plug-in has declared something wrong."""
        if cls.layout not in get_args(Layout):
            raise ValueError(f"`layout` is not {listed(get_args(Layout))}")
        if cls.fixed_field not in (None, *limits.FIELD_SIZES):
            raise ValueError("`fixed_field` is not a power of 2 from 2 to 256")
        for key, option in cls.options.items():
            if not NAME.fullmatch(key) or not isinstance(option, Option):
                raise ValueError(f"the option {key!r} needs a name in small letters, and an Option")
            try:
                option.parse(setting_text(option.default))
            except InputError as error:
                raise ValueError(f"the default of {key!r}: {error}") from None


def scheme_of(topology: Topology) -> Any:
    """An instance with the topology's settings. Raises InputError."""
    return SCHEMES[parse_registered(topology.scheme, SCHEMES)](topology.scheme_options)


def parse_registered(text: str, registry: Registry) -> str:
    try:
        return parse_choice(text, list(registry))
    except InputError as error:
        raise InputError(f"{error}{'' if did_you_mean(text, registry) else _PLUGIN_ADVICE}") from None
