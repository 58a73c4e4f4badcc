"""``install`` and ``uninstall``."""

import os
import shlex
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from pyproj import CRS

from ggxf_core.areas.boxes import areas_meet
from ggxf_core.crs.datums import query_database
from ggxf_core.crs.identity import epsg_code
from ggxf_core.errors import InputError, OutputError, UnsupportedError
from ggxf_core.quoting import as_warning, printable
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.claiming import claim
from ggxf_proj.bundle.install_record import SUFFIX, InstallRecord
from ggxf_proj.conversion.converting import Conversion
from ggxf_proj.inputs.finding import user_folder
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, BundleOptions, Options, check_known, parse_user_crs
from ggxf_proj.installation import trial_points
from ggxf_proj.installation.chain_bundle import write_chain
from ggxf_proj.installation.database import codes_of
from ggxf_proj.installation.environment import check_folder
from ggxf_proj.installation.folder import entry_of, installed_in, stage_databases
from ggxf_proj.installation.grid_links import unlink_user_grids
from ggxf_proj.installation.local_proj import Host, find_hosts, folder_of
from ggxf_proj.installation.operation_rows import Entry, rival_online
from ggxf_proj.installation.registration import CHAIN, register
from ggxf_proj.installation.trial import Trial, try_out, without_settings
from ggxf_proj.runtime.storage import Transaction, transaction
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.chains.route import Route, Then, Via
from ggxf_proj.verification.report import VerificationError
from proj_pipelines.chosen_crs import require_same_datums


@dataclass(frozen=True)
class Installation:
    """An installed model, and what each PROJ does with it. Print it to see the next step.

    Attributes
    ----------
    bundle : Bundle
        The installed files.
    trials : list of Trial
        One trial for pyproj's PROJ, and one for the system's if there is one.
    notes : list of str
        Warnings, and advice on using the model.

    Examples
    --------
    >>> import ggxf_proj
    >>> installation = ggxf_proj.install("examples/vale-geoid.yaml", dir="grids")
    >>> installation.is_registered, installation.is_usable, installation.trials[0].outcome
    (True, True, 'used')
    >>> installation.to_dict()["name"]
    'vale-geoid'
    """

    bundle: Bundle
    trials: list[Trial]
    notes: list[str]

    @property
    def is_registered(self) -> bool:
        """Whether any PROJ can find the model from its CRSs."""
        return any(trial.outcome in ("used", "outranked") for trial in self.trials)

    @property
    def is_usable(self) -> bool:
        """Whether any PROJ can run the model, if only by its pipeline, as for velocities."""
        has_host = any(trial.outcome != "too old" for trial in self.trials)
        return has_host and self.bundle.pipeline is not None

    def to_dict(self) -> dict[str, Any]:
        """Give the result as the command's ``--json`` prints it.

        Returns
        -------
        dict
            The files, the pipeline, the verification, the trials and the notes, as plain values.
        """
        report = self.bundle.report
        return {
            "name": self.bundle.name,
            "directory": str(self.bundle.directory),
            "registered": self.is_registered,
            "files": [str(path) for path in self.bundle.files],
            "pipeline": self.bundle.pipeline,
            "verification": report and report.to_dict(),
            "trials": [asdict(trial) for trial in self.trials],
            "notes": self.notes,
        }

    def __str__(self) -> str:
        name, folder = self.bundle.name, self.bundle.directory
        copied = f"NOT REGISTERED: the files of {name} are in {folder}, but"
        if self.is_registered:
            lines = [printable(f"Installed {name} in {folder}")]
        elif self.is_usable:
            lines = [printable(f"{copied} PROJ runs it only by its pipeline, never from its CRSs")]
        else:
            reason = "no PROJ can transform with them ('uninstall' removes them)"
            lines = [printable(f"{copied} {reason}")]
        lines += [f"  {trial.proj}: {trial.message}" for trial in self.trials]
        pairs = [f"{t.source_crs} to {t.target_crs}" for t in self.trials if t.source_crs]
        lines += [f"  CRSs: {pair}" for pair in dict.fromkeys(pairs)]
        return "\n".join(lines + self.notes + (self._next_step() if self.is_registered else []))

    def _next_step(self) -> list[str]:
        """Nothing is active until ``env`` is evaluated. The system's PROJ is the last trial."""
        found = [trial for trial in self.trials if trial.outcome in ("used", "outranked")]
        trial = next((trial for trial in found[::-1] if trial.command), found[-1])
        label = "system" if trial.proj.endswith("(system)") else "pyproj"
        command, folder = f"ggxf-proj env --for {label}", str(self.bundle.directory)
        is_default = self.bundle.directory == user_folder()
        if os.name == "nt":
            place = "" if is_default else " --dir '{}'".format(folder.replace("'", "''"))
            activate = f"{command}{place} --shell powershell | Invoke-Expression"
        else:
            place = "" if is_default else f" --dir {shlex.quote(folder)}"
            activate = f'eval "$({command}{place})"'
        other = " (--for pyproj for Python)" if label == "system" and len(found) > 1 else ""
        lines = [f"Next, run this in each shell that is to use the model{other}:", f"  {activate}"]
        if trial.command:
            lines += ["Then try:", f"  {without_settings(trial.command)}"]
        return lines


@shared_texts
def install(
    path: AnyPath,
    *,
    dir: AnyPath | None = None,
    source_crs: str | int | CRS | None = None,
    target_crs: str | int | CRS | None = None,
    from_crs: UserCrs | None = None,
    to_crs: UserCrs | None = None,
    then: Then = None,
    via: Via = None,
    inverse: bool = False,
    force: bool = False,
    **options: Unpack[Options],
) -> Installation:
    """Verify a model, and register it so that cs2cs, pyproj and GDAL find it from its CRSs.

    Programs see it once they have the variables from ``env``, or have called ``use_installed``. A
    model that cannot be registered is still put in the folder: see the result's ``is_registered``.
    With the options of a chain, the whole chain is registered as one operation.

    Parameters
    ----------
    {path dir source_crs target_crs chain_options force build_options}

    Returns
    -------
    Installation
        The files, and what each PROJ does with them.

    Raises
    ------
    {InputError OptionError UnsupportedError OutputError VerificationError}

    Examples
    --------
    >>> import ggxf_proj
    >>> ggxf_proj.install("examples/vale-geoid.yaml", dir="models").is_registered
    True
    """
    folder, hosts = folder_of(dir), find_hosts()
    check_folder(folder)
    chosen = (source_crs, "--source-crs"), (target_crs, "--target-crs")
    wkts = (None if crs is None else parse_user_crs(crs, flag).to_wkt() for crs, flag in chosen)
    record = InstallRecord(*wkts)
    check_known(options, BundleOptions)
    is_chain = inverse or then or via or from_crs is not None or to_crs is not None
    points, steps = None, list[str]()
    with transaction(folder) as change:
        if is_chain:
            # The names go into the first model's bundle, and the chain is joined to them.
            labelled: Any = options | asdict(record)
            ends = {"from_crs": from_crs, "to_crs": to_crs}
            route = Route.of(path, labelled, then=then, via=via, inverse=inverse, **ends)
            (bundle, steps), record = write_chain(route, change.staging), InstallRecord()
        else:
            bundle, points = _write_model(path, options, record, change.staging)
        name, entry = bundle.name, entry_of(bundle.manifest, record)
        stale = claim(folder, name, [file.name for file in bundle.files], force)
        _claim_record(folder, name, force)
        record.write(change.staging, name)
        models = installed_in(folder)
        outdated = stage_databases(change, hosts, models | {name: (bundle.manifest, record)}, force)
        stale += outdated if name in models else []
        if is_chain and entry.registration:
            points = trial_points.of_chain(bundle, entry.registration)
        trials = [_trial(host, entry, points, change) for host in hosts]
        if faults := [f"{t.proj}: {t.message}" for t in trials if t.outcome == "wrong"]:
            assert bundle.report is not None
            raise VerificationError(replace(bundle.report, faults=faults))
        change.commit(remove=stale)
    bundle = replace(bundle, directory=folder)
    notes = steps + _warnings(hosts, entry) + _notes(bundle, entry, trials, dir is not None)
    if query_database("SELECT 1 FROM grid_alternatives WHERE proj_grid_name = ?", f"{name}.tif"):
        notes.append(
            f"Warning: {name}.tif now stands in for PROJ's own grid of that name, whose sign or "
            "unit may differ. To avoid that, uninstall it and give another --name."
        )
    if name in models and hosts:
        notes += _replaced(hosts[0], entry_of(*models[name]), entry)
    return Installation(bundle, trials, notes)


def _write_model(
    path: AnyPath, options: Options, record: InstallRecord, folder: Path
) -> tuple[Bundle, trial_points.TrialPoints | None]:
    if Path(path).suffix.lower() == ".tif" and not options.get("name"):
        # Under its own name it would hide the grid from PROJ, whose sign may be the other one.
        options = options | {"name": f"{Path(path).stem}_ggxf"}
    with opened(path, options) as (document, dataset):
        require_same_datums(dataset, record.source_crs, record.target_crs)
        conversion = Conversion.prepare(document, dataset, options)
        bundle = conversion.write_verified(folder)
        if bundle.manifest.operation:
            with suppress(UnsupportedError):
                register(bundle.manifest.operation, record)  # It refuses an unfit choice.
        reference = conversion.reference
        return bundle, trial_points.of_model(reference) if reference else None


def _replaced(host: Host, earlier: Entry, entry: Entry) -> list[str]:
    """Between CRSs that have lost their model, PROJ goes back to its own choice without a word."""
    crss = codes_of(host, earlier)
    if crss is None or set(crss) == set(codes_of(host, entry) or ()):
        return []
    return [
        f"Warning: this replaces the {entry.manifest.name} that led from {crss[0]} to {crss[1]}. "
        "To have both, install that again with another --name."
    ]


def _claim_record(folder: Path, name: str, force: bool) -> None:
    try:
        InstallRecord.read(folder, name)
    except InputError as error:
        if not force or (folder / f"{name}{SUFFIX}").is_dir():
            raise OutputError(f"{error}; --force overwrites it") from None


def _trial(
    host: Host, entry: Entry, points: trial_points.TrialPoints | None, change: Transaction
) -> Trial:
    oldest, crss = entry.manifest.oldest_proj, codes_of(host, entry)
    if not host.can_run(oldest):
        message = f"too old: the model needs PROJ {oldest}, so it is not registered there"
        return Trial(str(host), "too old", message)
    if crss is None or points is None:
        return Trial(str(host), "unregistered", f"not registered: {entry.reason}")
    return try_out(host, entry, crss, points, change.staging, change.folder)


def _warnings(hosts: list[Host], entry: Entry) -> list[str]:
    """Where PROJ may pass over the model in a use that the trials do not cover."""
    how, operation = entry.registration, entry.manifest.operation
    if how is None or operation is None:
        return []
    warnings = list(how.warnings)
    if rival := next(filter(None, (rival_online(host, entry) for host in hosts)), None):
        warnings.append(f"with PROJ_NETWORK=ON, PROJ can download {rival} and use it instead")
    for side in (how.source, how.target):
        code = epsg_code(side.parts[-1])
        area = CRS.from_epsg(code).area_of_use if code else None
        if area and not areas_meet(area.bounds, operation.area):
            outside = f"the model lies outside the registered area of EPSG:{code}"
            warnings.append(f"{outside}, so PROJ may leave it out")
    return [f"Warning: {warning}" for warning in warnings]


def _notes(bundle: Bundle, entry: Entry, trials: list[Trial], named_folder: bool) -> list[str]:
    how, folder = entry.registration, shlex.quote(str(bundle.directory))
    notes: list[str] = []
    if bundle.pipeline is None:
        notes += map(as_warning, bundle.warnings)
    if bundle.pipeline and any(trial.outcome in ("outranked", "unregistered") for trial in trials):
        pipeline = shlex.quote(str(bundle.directory / f"{bundle.name}.pipeline"))
        setting = f"PROJ_USER_WRITABLE_DIRECTORY={folder} " if named_folder else ""
        notes.append(f"The pipeline always runs this model: {setting}cct -d 9 $(cat {pipeline})")
    if any(trial.source_crs for trial in trials):
        if bundle.manifest.content == CHAIN and how:
            is_exact = not how.heights_only and 2 in (len(how.source.parts), len(how.target.parts))
            reach = "exactly these CRSs" if is_exact else "these CRSs or their map projections"
            notes.append(f"PROJ runs the chain either way, between {reach}.")
        elif any("GGXF:" in f"{trial.source_crs} {trial.target_crs}" for trial in trials):
            notes.append("If a GGXF code stands for a known CRS, use --source-crs or --target-crs.")
        if bundle.operation.needs_epoch:
            notes.append("Give every point its epoch: PROJ cannot use the model without one.")
        if how and how.heights_only and not how.grid:
            notes.append("Name the vertical CRS together with a horizontal one, as above.")
    return notes


@shared_texts
def uninstall(name: str, *, dir: AnyPath | None = None) -> list[Path]:
    """Remove an installed model and its registration.

    Parameters
    ----------
    name : str
        The model's name, as ``list_installed`` gives it.
    {dir}

    Returns
    -------
    list of pathlib.Path
        Its files that were changed after they were installed. They are kept.

    Raises
    ------
    InputError
        If the folder holds no model of that name.
    {OutputError}

    Examples
    --------
    This follows the example of ``install``, which fills the folder "models".

    >>> import ggxf_proj
    >>> ggxf_proj.uninstall("vale-geoid", dir="models")
    []
    """
    folder = folder_of(dir)
    Bundle.open(folder, name)
    with transaction(folder) as change:
        bundle = Bundle.open(folder, name)
        damaged = bundle.damage()
        gone = [path.name for path in bundle.files if path.name not in damaged]
        with suppress(InputError):
            if InstallRecord.read(folder, bundle.name):
                # The databases stay, even if empty: PROJ fails on a PROJ_AUX_DB that is missing.
                others = {k: v for k, v in installed_in(folder).items() if k != bundle.name}
                gone += [bundle.name + SUFFIX, *stage_databases(change, find_hosts(), others)]
        change.commit(remove=gone)
    if folder.is_dir() and not installed_in(folder):
        unlink_user_grids(folder)
    return [folder / file for file in damaged if (folder / file).exists()]
