"""Identify the species and the species group from the names or codes in the data. Every proxy is reported."""

import functools
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from uncertainty.coefficients import coefficient_table
from uncertainty.errors import format_list, suggestion
from uncertainty.forest.inventory.audit import Audit, place
from uncertainty.forest.inventory.identifiers import plain_code, renamed
from uncertainty.forest.inventory.raw_survey import RawSurvey, TreeStatus
from uncertainty.study.inventory import InventorySection
from uncertainty.tables.column import fold

_SPELLINGS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "×": "x"})
_UNSPECIFIED = re.compile(r"[ _](sp|spp|spec)\.?$")
_LIKE_A_CODE = re.compile(r".{1,3}|.*\d.*")
_IFN_VARIANTS = 100  # the hundreds of an IFN code tell apart close relatives: 57 is Salix, 257 Salix alba


class Species(NamedTuple):
    """A species and the key of its group."""

    name: str
    group: str
    proxy: bool = False  # the group's coefficients were not made for it


def known_species(text: str) -> Species | None:
    """Look up a scientific, English or German name. An unknown species of a known genus gets its group as a proxy."""
    if found := _names().get(_squeezed(text)):
        return found
    genus, *epithets = fold(text).replace("_", " ").split() or [""]
    found = _names().get(_squeezed(genus))
    if not epithets or not found or not found.name.casefold().startswith(genus):
        return None
    if binomial := _names().get(_squeezed(genus + epithets[0])):  # with an author or a subspecies after it
        return binomial
    return Species(" ".join([genus.capitalize(), *epithets]), found.group, proxy=True)


@dataclass
class SpeciesNames:
    """A resolver of the species in all surveys, which collects the proxies so that they are reported together."""

    section: InventorySection
    code_list: str
    audit: Audit
    looked_up: Mapping[str, str] = field(default_factory=dict)  # the names of the codes in `inventory.species_table`
    _proxies: Counter[Species] = field(default_factory=Counter)
    _meanings: dict[str, str] = field(default_factory=dict)  # of the codes that the study explains

    def resolve(self, survey: RawSurvey) -> pd.DataFrame:
        """Return the survey's trees with standard names in `species`, and with the column `group`."""
        trees, given = survey.trees, self.section.for_survey(survey.label).species
        mapping = {plain_code(code): name for code, name in given.items()}
        texts, live = trees["species"].array, np.isin(trees["status"], (TreeStatus.LIVE, TreeStatus.UNMEASURED))
        counts = dict(
            zip(texts.categories, np.bincount(texts.codes[live], minlength=len(texts.categories)), strict=True)
        )
        found = {text: self._identify(text, mapping) for text, count in counts.items() if count and text}
        if unknown := [text for text, species in found.items() if species is None]:
            self.audit.errors.append(
                f"{place(survey.tree_file, trees, live & texts.isin(unknown))}, "
                f"{survey.headers.get('species', 'species')}: unknown species "
                f"{format_list(map(self._shown, unknown), 20)}. "
                f'Name each, or a proxy for it, under [inventory.species]: "{unknown[0]}" = "Picea abies"; '
                "or name one proxy for all as inventory.other_species."
            )
        named = {text: species for text, species in found.items() if species}
        for text, species in named.items():
            if species.proxy:
                self._proxies[species] += int(counts[text])
        rows = [_groups().index(named[text].group) if text in named else 0 for text in texts.categories]
        names = renamed(texts, lambda text: named[text].name if text in named else "")
        return trees.assign(species=names, group=np.array(rows, dtype=np.int64)[texts.codes])

    def report(self) -> None:
        """Report which species use a proxy, and how the study's codes were read."""
        if self._meanings:
            meanings = (f"{code} as {name}" for code, name in self._meanings.items())
            self.audit.note("species", f"By inventory.species, read {format_list(meanings, 50)}.")
        by_group: dict[str, list[str]] = {}
        for species, count in self._proxies.most_common():
            by_group.setdefault(species.group, []).append(f"{species.name} ({count:,})")
        if by_group:
            parts = "; ".join(f"as {group}: {format_list(names, 12)}" for group, names in by_group.items())
            self.audit.warn(
                "species",
                f"Species without coefficients of their own take a proxy's (rows in brackets), {parts}. "
                "Choose others under [inventory.species]. Supplied mass and own functions go first.",
            )

    def _shown(self, text: str) -> str:
        name = self.looked_up.get(plain_code(text))
        return f"{text!r} ({name})" if name else repr(text)

    def _identify(self, text: str, mapping: dict[str, str]) -> Species | None:
        """Identify a code or name. A name that it stands for, and that is not known, may have a proxy of its own."""
        code = plain_code(text)
        name = mapping.get(code) or self.looked_up.get(code)
        if name is None or (code in mapping and (name in _groups() or known_species(name))):
            return self._identify_directly(text, mapping)
        if code in mapping and not self.section.other_species and plain_code(name) not in mapping.keys() - {code}:
            return self._identify_directly(text, mapping)  # which reports the name as unknown
        found = self._identify_directly(name, {key: own for key, own in mapping.items() if key != code})
        return found._replace(name=name) if found and found.name == plain_code(name) else found

    def _identify_directly(self, text: str, mapping: dict[str, str]) -> Species | None:
        code = plain_code(text)
        own = _coded(self.code_list, int(code)) if code.isdecimal() else known_species(text)
        if code in mapping:
            target = self._target(mapping[code], f'inventory.species."{text}"')
            if target.name.split()[1:] == [code]:  # its epithet, as "abies" for Picea abies, and no genus
                own = None
            if own is None and (mapping[code] not in _groups() or _LIKE_A_CODE.fullmatch(code)):
                meaning = known_species(mapping[code]) or target
                self._meanings[code] = meaning.name
                return meaning
        elif own is None and self.section.other_species:
            target = self._target(self.section.other_species, "inventory.other_species")
        else:
            return own
        return own if own and own.group == target.group else Species(own.name if own else code, target.group, True)

    def _target(self, name: str, key: str) -> Species:
        if name in _groups():
            return Species(name, name)
        if found := known_species(name):
            return found
        known = [*_groups(), *coefficient_table("species_names")["taxon"]]
        other = "" if self.section.other_species else " If the name is right, name a proxy as inventory.other_species."
        self.audit.errors.append(
            f'{key}: "{name}" is neither a known species nor a group. {suggestion(name, known)}{other}'
        )
        return Species(name, _groups()[0])


@functools.cache
def _coded(code_list: str, code: int) -> Species | None:
    """Return the species of the narrowest range of codes that contains this code."""
    table = coefficient_table("species_codes")
    rows = table[(table["code_list"] == code_list) & (table["first_code"] <= code) & (code <= table["last_code"])]
    if rows.empty:
        relative = _coded(code_list, code % _IFN_VARIANTS) if code_list == "ifn" and code > _IFN_VARIANTS else None
        if relative is None:
            return None
        taxon_name = relative.name.partition(", code")[0]
        return Species(
            f"{taxon_name.split()[0] if taxon_name[0].isupper() else taxon_name}, code {code}",
            relative.group,
            proxy=True,
        )
    taxon = rows.loc[(rows["last_code"] - rows["first_code"]).idxmin(), "taxon"]
    species = known_species(taxon)
    if species is None or code_list == "bwi" or (taxon[0].isupper() and " " in taxon):
        return species
    return Species(f"{taxon}, code {code}", species.group, proxy=True)


@functools.cache
def _groups() -> list[str]:
    return list(coefficient_table("species_groups")["group"])


@functools.cache
def _names() -> dict[str, Species]:
    names = {_squeezed(group): Species(group, group) for group in _groups()}
    for row in coefficient_table("species_names").fillna("").itertuples():
        spellings = [row.taxon, *row.english.split(";"), *row.german.split(";")]
        if " " in row.taxon and row.taxon[0].isupper():
            spellings.append(f"{row.taxon[0]}. {row.taxon.split(' ', 1)[1]}")
        for spelling in filter(None, spellings):
            names[_squeezed(spelling)] = Species(row.taxon, row.group)
    shortened = Counter(_squeezed(f"{t[0]}{t.partition(' ')[2]}") for t in coefficient_table("species_names")["taxon"])
    return {name: species for name, species in names.items() if shortened[name] < 2}  # P. nigra is a pine or a poplar


def _squeezed(text: str) -> str:
    """Remove case, spaces and hyphens from a name, so that Rot-Buche is Rotbuche and Laerche is Lärche."""
    return re.sub(r"[\W_]", "", _UNSPECIFIED.sub("", fold(text)).translate(_SPELLINGS))
