"""FLR's stocks, stock-recruit pairs and indices.

Their values are FLQuants: arrays by age, year, unit, season, area and iteration.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bayesrecruit.data.formats import assessment
from bayesrecruit.data.formats.assessment import Extract, Part, Population, Unusable
from bayesrecruit.data.formats.r_objects import RObject
from bayesrecruit.data.notices import Notices
from bayesrecruit.errors import listing

_FURTHER = ("units", "seasons", "areas", "iterations")


def parts(value: RObject) -> dict[Part, Extract]:
    """What an object holds. Nothing, unless it is of one of these classes."""
    by_class: dict[str, dict[Part, Callable[[RObject, Notices], pd.DataFrame]]] = {
        "FLStock": {
            Part.RECRUITS: _stock_recruits,
            Part.NUMBERS: _numbers,
            Part.LIFE: _life_history,
        },
        "FLSR": {Part.RECRUITS: _pairs},
        "FLIndex": {Part.SURVEYS: _surveys},
        "FLIndices": {Part.SURVEYS: _surveys},
    }
    readers = by_class.get("".join(value.classes[:1]), {})
    return {part: partial(reader, value) for part, reader in readers.items()}


def _range(value: RObject) -> dict[str, float]:
    return dict(zip(value["range"].names, value["range"].array, strict=True))


def _has_plus(value: RObject) -> bool:
    return bool(_range(value).get("plusgroup", np.nan) <= _range(value)["max"])


def _has_ages(quant: RObject) -> bool:
    return all(label.isdecimal() for label in quant.labels(0))


def _table(quant: RObject) -> pd.DataFrame:
    """By (year, age). A quantity with no ages has one column."""
    values = quant.array
    if several := [name for name, n in zip(_FURTHER, values.shape[2:], strict=True) if n > 1]:
        raise Unusable(
            f"has several {' and '.join(several)}, and only you can say how to "
            "combine them. In R, use simplify(x), iterMedians(x) or a subset, and save it "
            "again."
        )
    ages = list(map(int, quant.labels(0))) if _has_ages(quant) else quant.labels(0)
    return pd.DataFrame(values[:, :, 0, 0, 0, 0].T, list(map(int, quant.labels(1))), ages)


def _population(stock: RObject) -> Population:
    slot = {
        name: _table(stock[name])
        for name in ("stock.n", "harvest", "m", "mat", "stock.wt", "catch.wt", "m.spwn")
    }
    harvest, before = slot["harvest"], _table(stock["harvest.spwn"])
    units = stock["harvest"]["units"].texts[0].lower()
    if slot["stock.n"].isna().all(axis=None):
        raise Unusable(
            "is an assessment's input: its stock.n is empty. Save the stock with the results added."
        )
    if units not in ("f", "hr"):
        raise Unusable(
            "does not say whether its harvest is F or a harvest rate. In R, "
            'set units(harvest(x)) to "f" or "hr", and save it again.'
        )
    population = Population(
        numbers=slot["stock.n"],
        fishing_mortality=harvest,
        natural_mortality=slot["m"],
        maturity=slot["mat"],
        spawning_weight=slot["stock.wt"],
        catch_weight=slot["catch.wt"],
        m_spwn=slot["m.spwn"],
        f_spwn=before,
        plus_group=_has_plus(stock),
        **_landings(stock),
    )
    if units == "f":
        return population
    # FLR takes a share of the harvest rate before spawning, and we take a share of its F.
    share = (np.log1p(-harvest * before) / np.log1p(-harvest)).fillna(before)
    return replace(
        population, fishing_mortality=-np.log1p(-harvest.clip(upper=1 - 1e-9)), f_spwn=share
    )


def _landings(stock: RObject) -> dict[str, pd.DataFrame]:
    """Nothing, if the stock does not tell landings from discards."""
    slots = ("landings.n", "catch.n", "landings.wt")
    if not all(name in stock for name in slots):
        return {}
    landed, caught, weight = (_table(stock[name]) for name in slots)
    if "discards.n" in stock:  # the catch may have been replaced by the fitted one
        caught = (landed + _table(stock["discards.n"])).fillna(caught)
    share = (landed / caught.where(caught > 0)).clip(upper=1)
    if not (share.tail(10) > 0).any(axis=None):
        return {}
    return {"landed_share": share, "landed_weight": weight}


def _catch(stock: RObject) -> pd.Series:
    """By year. A catch of 0 in a year with fishing only stands for a missing one."""
    catch = _table(stock["catch"]).iloc[:, 0]
    if "catch.n" in stock:
        at_age = _table(stock["catch.n"]) * _table(stock["catch.wt"])
        catch = catch.where(catch > 0, at_age.sum(axis=1, min_count=1).fillna(catch))
    return catch.mask((catch == 0) & _table(stock["harvest"]).any(axis=1))


def _life_history(stock: RObject, notices: Notices) -> pd.DataFrame:
    """An FLStock stores no spawning stock, so its own is what FLR's ``ssb`` works out."""
    population = _population(stock)
    return population.life_history(spawners=population.spawners(), catch=_catch(stock))


def _stock_recruits(stock: RObject, notices: Notices) -> pd.DataFrame:
    population = _population(stock)
    described = " ".join(t for slot in ("name", "desc") if slot in stock for t in stock[slot].texts)
    table = population.recruits(population.spawners(), described, notices)
    last = _catch(stock).last_valid_index() or table["year"].max()
    later = (table["year"] > last) & table["recruits"].notna()
    return assessment.marking_assumed(table, later, f"the catches end in {last}", notices)


def _numbers(stock: RObject, notices: Notices) -> pd.DataFrame:
    return assessment.long_by_age(_table(stock["stock.n"]), _has_plus(stock))


def _pairs(model: RObject, notices: Notices) -> pd.DataFrame:
    """An FLSR is already paired: its recruits' years are its spawners' plus their age."""
    spawners, recruits = (_table(model[name]).iloc[:, 0] for name in ("ssb", "rec"))
    table = pd.DataFrame({"spawners": spawners, "recruits": recruits.to_numpy()})
    if (lag := recruits.index[0] - spawners.index[0]) or recruits.name == 0:
        table["recruitment_age"] = lag
    for name, covariate in model["covar"].items.items():
        if covariate.array.size == len(table):
            table[name] = covariate.array.ravel()
    return table.rename_axis("year_class").reset_index()


def _surveys(indices: RObject, notices: Notices) -> pd.DataFrame:
    found, left_out = [], []
    lone = indices.classes[0] == "FLIndex"
    for key, index in ({"survey": indices} if lone else indices.items).items():
        own = "".join(index["name"].texts[:1]).strip()
        name = own if own and (lone or key.isdecimal()) else key
        kind = "".join(index["type"].texts[:1]) if "type" in index else ""
        if kind == "biomass" or not _has_ages(index["index"]):
            left_out.append(name)
            continue
        rows = assessment.long_by_age(_table(index["index"]), _has_plus(index))
        variances = assessment.long_by_age(_table(index["index.var"]), False)
        if variances["index"].nunique() > 1:  # FLR leaves its scale to each assessment method
            spread = variances[["year", "age"]].assign(sd=np.sqrt(variances["index"]))
            rows = rows.merge(spread, how="left")
        timing = (_range(index).get("startf", np.nan) + _range(index).get("endf", np.nan)) / 2
        found.append(rows.assign(survey=name, timing=timing))
    if left_out:
        notices.add(f"Left out {listing(left_out)}, which are in weight or have no ages.")
    return assessment.stacked(found)
