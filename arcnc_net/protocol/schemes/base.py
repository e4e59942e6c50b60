"""What a scheme must offer."""

from abc import ABC, abstractmethod
from typing import ClassVar

from arcnc_net.protocol.schemes.coder import Coder
from arcnc_net.protocol.schemes.intake import Intake
from arcnc_net.protocol.schemes.outflow import Outflow
from arcnc_net.protocol.schemes.seat import Seat
from arcnc_net.protocol.wire.messages import MAX_SCHEME_MESSAGES
from arcnc_net.protocol.wire.schema import is_readable
from arcnc_net.topology.schemes import Traits


class Scheme(Traits, ABC):
    """Each node makes one for each epoch, with the source's `settings`, and asks it for one coder.

    A sink may have other sinks below it, so its coder must relay too.
    """

    messages: ClassVar[tuple[type, ...]] = ()  # named tuples. What arrives is held to their annotations

    @abstractmethod
    def source(self, seat: Seat, intake: Intake) -> Coder: ...

    @abstractmethod
    def relay(self, seat: Seat) -> Coder: ...

    @abstractmethod
    def sink(self, seat: Seat, outflow: Outflow) -> Coder: ...

    @classmethod
    def validate(cls) -> None:
        super().validate()
        if not isinstance(cls.messages, (tuple, list)) or len(cls.messages) > MAX_SCHEME_MESSAGES:
            raise ValueError(f"`messages` is not a tuple of up to {MAX_SCHEME_MESSAGES} classes")
        for kind in cls.messages:
            if not is_readable(kind):
                raise ValueError(
                    f"the message {getattr(kind, '__name__', kind)} is not a NamedTuple "
                    "of int, float, bool, bytes, str and tuples of these"
                )
