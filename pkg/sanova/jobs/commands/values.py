"""Turn the text of flags into arguments: priors, and values given by name."""

import ast
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from sanova.errors import InputError
from sanova.jobs.settings import Option

ErrorPrior = Annotated[str | None, Option('Of the error\'s precision: "gamma(shape, rate)".')]

_FORMS = {
    "gamma": '"gamma(shape, rate)"',
    "wishart": '"wishart(r)" or "wishart(r, df)"',
    "normal": '"normal(mean, sd)"',
}


def precision_prior(flag: str, text: str | None) -> Any:
    """A `Gamma` or a `Wishart`, from "gamma(1, 1)" or "wishart(0.002, df=4)"."""
    from sanova.priors import Gamma, Wishart

    return _call(flag, text, {"gamma": Gamma, "wishart": Wishart})


def normal_prior(flag: str, text: str | None) -> Any:
    """The mean and standard deviation of "normal(0, 10)"."""
    return _call(flag, text, {"normal": lambda mean, sd: (float(mean), float(sd))})


def gamma_prior(flag: str, text: str | None) -> Any:
    """A `Gamma`, or for an improper one, whose shape or rate is 0, the pair of numbers."""
    from sanova.priors import Gamma

    def make(shape: float, rate: float) -> Any:
        pair = float(shape), float(rate)
        return Gamma(*pair) if all(pair) else pair

    return _call(flag, text, {"gamma": make})


def gamma_priors(flag: str, texts: list[str] | None) -> Any:
    """One prior for all, or a dict from texts such as "a:b=gamma(1, 2)"."""
    if not texts:
        return None
    if len(texts) == 1 and not _split(texts[0])[0]:
        return gamma_prior(flag, texts[0])
    return {name: gamma_prior(flag, text) for name, text in named(flag, texts, "a:b=gamma(1, 2)").items()}


def named(flag: str, texts: list[str], example: str) -> dict[str, str]:
    """The values of a repeated flag of the form name=value."""
    values = {}
    for text in texts:
        name, value = _split(text)
        if not name or not value or name in values:
            raise InputError(f'{flag} takes each name once, as in "{example}", not {text!r}.')
        values[name] = value
    return values


def _split(text: str) -> tuple[str, str]:
    """The name, empty if there is none, and the value. An = inside brackets belongs to what holds it."""
    for at, letter in enumerate(text):
        if letter == "=" and text.count("(", 0, at) <= text.count(")", 0, at):
            return text[:at].strip(), text[at + 1 :].strip()
    return "", text.strip()


def _call(flag: str, text: str | None, makers: Mapping[str, Callable[..., Any]]) -> Any:
    """Give the literal arguments of a call to the maker that it names. The text is parsed, never run."""
    if text is None:
        return None
    try:
        call = ast.parse(text.strip().lower(), mode="eval").body
        if not isinstance(call, ast.Call):
            raise TypeError("not a call")
        keywords = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in call.keywords}
        return makers[ast.unparse(call.func)](*map(ast.literal_eval, call.args), **keywords)
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        forms = " or ".join(_FORMS[name] for name in makers)
        raise InputError(f"{flag} must be written like {forms}, with numbers, not {text!r}.") from error


def one_or_several(columns: list[str] | None) -> Any:
    """The value of a repeatable flag, as the keyword takes it."""
    return columns[0] if columns and len(columns) == 1 else columns
