"""The contract of a transform, and the helpers for drawing its amounts."""

import inspect
from abc import abstractmethod
from collections.abc import Callable
from numbers import Real
from typing import Annotated, Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from pipeline_engine import Parameters, Signal
from stages.augmentation.arrays import Noises, as_item, context_for
from stages.augmentation.draft import Draft
from stages.common.arguments import checked

Rng: TypeAlias = "np.random.Generator"
Seed: TypeAlias = "int | np.random.Generator | None"
Step: TypeAlias = "tuple[Transform, Any]"
"""A transform whose gate fired, with its amounts."""

Probability = Annotated[float, Field(ge=0, le=1, description="The probability that it is applied.")]
Size = Annotated[float, Field(ge=0, le=1e9)]
Share = Annotated[float, Field(ge=0, le=1)]


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"a range is [lowest, highest]: write [{ends[1]:g}, {ends[0]:g}]")
    return ends


def _pair(value: Any) -> Any:
    return (value, value) if isinstance(value, Real) and not isinstance(value, bool) else value


def range_of(number: Any) -> tuple[AfterValidator, BeforeValidator]:
    """A range is written `[lowest, highest]`, or as one number that is always taken."""
    written = number | tuple[number, number]
    return AfterValidator(_in_order), BeforeValidator(_pair, json_schema_input_type=written)


Count = Annotated[int, Field(ge=1, le=1000)]
SizeRange = Annotated[tuple[Size, Size], *range_of(Size)]
ShareRange = Annotated[tuple[Share, Share], *range_of(Share)]
CountRange = Annotated[tuple[Count, Count], *range_of(Count)]


class Transform(Parameters):
    """A random change to a signal. It keeps no state: `draw` decides, and `apply` carries out."""

    use: str
    p: Probability

    takes_partner: ClassVar[bool] = False
    displaces: ClassVar[bool] = False
    """It moves or overwrites samples, so a mask would have to follow it."""

    @property
    def keeps_time(self) -> bool:
        """Whether every sample still shows what it did."""
        return not (self.p > 0 and (self.displaces or self.takes_partner))

    @property
    def mixes(self) -> bool:
        """Whether a partner may be asked for."""
        return self.takes_partner and self.p > 0

    @abstractmethod
    def draw(self, rng: Rng) -> Any:
        """The amounts. They are drawn blind to the item, so that nothing upstream moves them.

        What is needed for each sample or channel is drawn as a key (`draw_key`).
        """

    @abstractmethod
    def apply(self, draft: Draft, amounts: Any) -> None:
        """Change the draft by these amounts."""

    def steps(self, rng: Rng) -> list[Step]:
        """Itself with its amounts, if its gate fires."""
        return [(self, self.draw(rng))] if rng.random() < self.p else []


def as_function(kind: type[Transform]) -> Callable[..., Signal]:
    """The transform as a function on arrays, whose keywords are the model's fields."""

    def function(signal: ArrayLike, fs: float, *, seed: Seed = None, **amounts: Any) -> Signal:
        partner = amounts.pop("partner", None) if kind.takes_partner else None
        if kind.takes_partner and partner is None:
            raise ValueError("give a `partner`: a signal of the same shape to take from.")
        return changed(checked(kind, **{"p": 1, **amounts}), signal, fs, seed, partner=partner)

    signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    *parameters, _ = signature.parameters.values()
    if kind.takes_partner:
        parameters.append(inspect.Parameter("partner", keyword))
    for name, field in kind.model_fields.items():
        if name != "use":
            default = 1.0 if name == "p" else field.default
            parameters.append(inspect.Parameter(name, keyword, default=default))
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    function.__name__ = function.__qualname__ = kind.model_fields["use"].default
    function.__module__, function.__doc__ = kind.__module__, _docstring(kind)
    # `open_dataset` asks these of its `augment`.
    vars(function).update(keeps_time=kind.model_construct(p=1).keeps_time, channels_first=True)
    return function


def _docstring(kind: type[Transform]) -> str:
    arguments = [
        "signal: `[time]` or `[channels, time]`. NaN is a gap.",
        "fs: The sampling rate, in Hz.",
        "seed: A number or a NumPy generator. Without one, every call differs.",
        *["partner: A signal of the same shape."] * kind.takes_partner,
        *(f"{n}: {field.description}" for n, field in kind.model_fields.items() if n != "use"),
    ]
    call = f"{kind.model_fields['use'].default}(ecg, 500{', partner=other' * kind.takes_partner})"
    sections = {
        "Args": arguments,
        "Returns": ["A float32 copy."],
        "Example": [f">>> view = {call}"],
    }
    parts = ("\n    ".join([f"{title}:", *lines]) for title, lines in sections.items())
    return "\n\n".join([inspect.cleandoc(kind.__doc__ or ""), *parts])


def changed(
    transform: Transform,
    signal: ArrayLike,
    fs: float,
    seed: Seed,
    *,
    partner: ArrayLike | None = None,
    noise: Noises | None = None,
) -> Signal:
    """A float32 copy of `[time]` or `[channels, time]` that one transform has had its turn on."""
    item, rng = as_item(signal, fs), np.random.default_rng(seed)
    context = context_for(item, partner, noise)
    draft = Draft(item.signal.copy(), lambda: item, context, lambda own: context.partner(own, rng))
    for fired, amounts in transform.steps(rng):
        fired.apply(draft, amounts)
    return draft.signal.reshape(np.shape(signal))


def draw_count(rng: Rng, low: int, high: int) -> int:
    """A whole number, with both ends included."""
    return low + int(rng.random() * (high - low + 1))


def draw_between(rng: Rng, low: float, high: float) -> float:
    """As `rng.uniform`, which takes three times as long for a single value."""
    return low + (high - low) * rng.random()


def draw_key(rng: Rng) -> int:
    """Stands for any number of random values: see `uniforms` and `Draft.add_noise`."""
    return int(rng.random() * 2**53)


def uniforms(key: int, count: int, low: float = 0.0, high: float = 1.0) -> NDArray[np.float64]:
    """The first `count` values of a key, from `low` up to `high`."""
    from stages.augmentation.noise_kernel import uniforms as expand

    return expand(key, count, low, high)
