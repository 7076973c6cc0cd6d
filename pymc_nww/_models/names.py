"""Lists of models as users name them."""

from collections.abc import Sequence

from .._errors import InputError
from .catalogue import CANDIDATES, CHOICES, PAPER_MODELS, get_model


def model_names(models: Sequence[str] | str | None) -> list[str]:
    """Checked, without repeats, and with 'all' spelled out. None stands for the paper's five."""
    if models is None:
        return list(PAPER_MODELS)
    names = [models] if isinstance(models, str) else list(models)
    if not names:
        raise InputError(
            "models is empty. Name at least one, or leave it out for the paper's five."
        )
    names = [one for name in names for one in (CANDIDATES if name == "all" else [name])]
    return list(dict.fromkeys(name if name in CHOICES else get_model(name).name for name in names))
