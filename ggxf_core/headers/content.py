"""What a file of producer-defined content holds: by the user's word, or by its known producer.

Any other such file stays without an operation. The contents that would fit it are only named.
"""

from dataclasses import replace

from ggxf_core.errors import GgxfError, OptionError
from ggxf_core.evaluation.operation import build_operation
from ggxf_core.headers.header import spelled
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.dataset import Dataset, Group
from ggxf_core.quoting import printable, quoted
from ggxf_core.standard import napgd2022
from ggxf_core.standard.conventions import CONTENTS, PRODUCER_DEFINED

_ANY_EPOCH = 2020.0
"""Stands in for the epochs that the user gives later, on which the fit does not depend."""

_PLAIN_NAMES = {"geoidModel": "a geoid", "deviationsOfTheVertical": "deviations of the vertical"}


def chosen_content(place: FileLocation, declared: str, asked: str | None) -> str:
    """The content as which the header is read. ``asked`` cannot overrule a standard content."""
    own = declared if declared in CONTENTS else PRODUCER_DEFINED
    if asked is None:
        return own
    content = spelled(str(asked), CONTENTS)
    if content not in CONTENTS:
        raise OptionError(f"--content is one of {', '.join(CONTENTS)}, not {quoted(asked)}")
    if own not in (content, PRODUCER_DEFINED):
        cause = f"{place}: it declares {own}, so it cannot be read as {content}"
        raise OptionError(printable(f"{cause}: --content is for {PRODUCER_DEFINED}"))
    return content


def settled(dataset: Dataset, is_asked: bool) -> Dataset:
    """The dataset as it is to be read, with a finding wherever that is not what its header says.

    ``is_asked`` says that its content is the user's choice, which is refused if it does not fit.
    """
    layout = {group.name: group.parameters for group in dataset.groups}
    target = dataset.target.crs if dataset.target else None
    product = napgd2022.recognise(layout, dataset.text("title"), target)
    dataset = replace(dataset, groups=tuple(_with_methods(g, product) for g in dataset.groups))
    dataset = _with_own_method(dataset, is_asked, product)
    if is_asked:
        return _as_asked(dataset)
    if dataset.content != PRODUCER_DEFINED:
        return dataset
    if product is not None:
        return _as_product(dataset, product)
    operations = (name for name, content in CONTENTS.items() if content.has_operation)
    fitting = tuple(name for name in operations if _misfit(dataset, name) is None)
    if not fitting:
        return dataset
    dataset = replace(dataset, fitting_contents=fitting)
    return _noted(dataset, f"{PRODUCER_DEFINED} has no coordinate operation. {dataset.advice}")


def _with_methods(group: Group, product: napgd2022.Product | None) -> Group:
    if group.method not in ("biquadratic", "bicubic"):
        return group
    names = napgd2022.bilinear_parameters(product, group.name, group.parameters)
    return replace(group, parameter_methods=dict.fromkeys(names, "bilinear"))


def _with_own_method(
    dataset: Dataset, is_asked: bool, product: napgd2022.Product | None
) -> Dataset:
    """A method of the producer's own bars the operation, unless the standard one is vouched for."""
    if dataset.own_method is None:
        return dataset
    _, key = dataset.own_method
    if is_asked and dataset.has_operation:
        message = f"{key} is set aside for the formula of {dataset.content}, as --content says"
        return _noted(replace(dataset, own_method=None), message)
    if product is not None:
        message = f"{key} is set aside for what NGS's guide prescribes for {product.name}"
        return _noted(replace(dataset, own_method=None), message)
    return _noted(dataset, f"{key} states a method of the producer's own, which is not applied")


def _as_asked(dataset: Dataset) -> Dataset:
    content = dataset.content
    if content in (dataset.declared_content, PRODUCER_DEFINED):
        return dataset
    if cause := _misfit(dataset, content):
        raise OptionError(printable(f"{dataset.path}: --content {content} does not fit: {cause}"))
    label = quoted(dataset.declared_content)
    return _noted(dataset, f"Note: its content {label} is read as {content}, as --content says")


def _as_product(dataset: Dataset, product: napgd2022.Product) -> Dataset:
    why = f"its header is that of NGS's {product.name} ({product.evidence})"
    if product.content == PRODUCER_DEFINED:
        names = [name for group in dataset.groups for name in group.parameter_methods]
        if not names:
            return dataset
        return _noted(dataset, f"{', '.join(names)} is read bilinearly, because {why}")
    if cause := _misfit(dataset, product.content):
        return _noted(dataset, f"{why}, but it cannot be read as {product.content}: {cause}")
    reading = product.content
    if reading in _PLAIN_NAMES:
        reading = f"{_PLAIN_NAMES[reading]} ({reading})"
    return _noted(
        replace(dataset, content=product.content),
        f"it is labelled {dataset.declared_content} and read as {reading}, because {why}",
    )


def _misfit(dataset: Dataset, name: str) -> str | None:
    """Why the parameters or CRSs do not suit a content, or None if they do."""
    content = CONTENTS[name]
    held = {parameter for group in dataset.groups for parameter in group.parameters}
    if not content.has_operation or dataset.dimensions == 3:
        is_complete = any(set(choice) <= held for choice in content.choices)
        return None if is_complete else content.demand(name)
    trial = replace(dataset, content=name, reference_epoch=_ANY_EPOCH, own_method=None)
    # Of rival models the user will pick one with --group, and any one shows the fit.
    rivals = set(napgd2022.alternatives_to(content.parameters[0], sorted(held))[1:])
    if kept := [group.name for group in trial.groups if rivals.isdisjoint(group.parameters)]:
        trial = trial.select(kept)
    try:
        build_operation(trial, target_epoch=_ANY_EPOCH if trial.moves_to_epoch else None)
    except GgxfError as error:
        return str(error).removeprefix(printable(f"{dataset.path}:")).strip()
    return None


def _noted(dataset: Dataset, message: str) -> Dataset:
    place = dataset.place
    finding = Finding("req/core/content", place, message, is_error=False, affects_results=True)
    return replace(dataset, findings=(*dataset.findings, finding))
