"""Columns, units and layouts that change what rows mean, in made-up tables of every kind."""

# ruff: noqa: E501

import re
import tomllib
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skate_assess.biology import samples
from skate_assess.errors import InputError
from skate_assess.inputs import read_catch, read_index, read_lengths, read_matrix
from skate_assess.inputs.reader.cells import as_text
from skate_assess.inputs.spec import specimens as options
from skate_assess.inputs.stock.implied_bins import with_implied_bins
from skate_assess.presentation.safe_text import csv_text

INF = np.inf


def growth(source):
    return samples.read_growth(source, options.GrowthOptions())


def weight(source):
    return samples.read_weight(source, options.WeightOptions())


def maturity(source):
    return samples.read_maturity(source, options.MaturityOptions())


def ageing(source):
    return samples.read_ageing(source, options.AgeingOptions())[0]


def fecundity(source):
    return samples.read_fecundity(source, options.FecundityOptions(cycle_years=1))


def holds(table, expected):
    for name, values in expected.items():
        found = table.frame[name].tolist() if name in table.frame else None
        assert found == (pytest.approx(values) if values else None), name


# fmt: off
READ = {
    "unit by fleet": (read_catch, "year,fleet,landings,discards,Units / 2001,a,5,1,t / 2001,b,300,100,number",
        {"catch_t": [5, 0], "catch_thousands": [0, 0.3], "discards_t": [1, 0], "discards_thousands": [0, 0.1]}),
    "wide, partly counted": (read_catch, "Year,Trawl (t),Sport (no. of sharks),Area N / 2001,5,2000,1",
        {"fleet": ["Area N", "Sport", "Trawl"], "catch_t": [1, 0, 5], "catch_thousands": [0, 2, 0]}),
    "title in thousands": (read_catch, "Catch (thousands of fish) / year,catch / 2001,5", {"catch_thousands": [5]}),
    "title of vessels": (read_catch, "Number of vessels and catch / year,catch / 2001,5", {"catch_t": [5]}),
    "discards as the catch": (read_catch, "year,catch_kg,discards / 2001,5000,500", {"discards_t": [0.5]}),
    "unit of effort": (read_catch, "year,catch,effort,unit / 2001,5,9,days", {"catch_t": [5], "effort": [9]}),
    "quarters": (read_catch, "year,quarter,catch / 2001,1,5 / 2001,2,6 / 2002,1,7", {"catch_t": [11, 7]}),
    "wide quarters": (read_catch, "year,quarter,a,b / 2001,1,5,1 / 2001,2,6,1", {"catch_t": [11, 2]}),
    "fishing seasons": (read_catch, "year,season,catch,status / 2001,2001/02,5,final / 2002,2002/03,6,provisional", {"catch_t": [5, 6]}),
    "fleets 1.1 and 1.10": (read_catch, "year,fleet,catch / 2001,1.1,5 / 2001,1.10,6", {"fleet": ["1.1", "1.10"]}),
    "wide 1.11 and 11.1": (read_catch, "year,1.11,11.1 / 2001,5,6", {"fleet": ["1.11", "11.1"]}),
    "catch's own cv": (read_catch, "year,catch,cv,cpue / 2001,5,0.1,2.5", {"cv": [0.1]}),
    "not the index's cv": (read_index, "year,catch,cv,cpue / 2001,5.5,0.1,2.5", {"log_sd": [0]}),
    "index in two units": (read_index, "year,value,se,unit / 1,2,.2,kg/tow / 2,3000,300,g/tow / 3,4,.4,kg/tow",
        {"value": [2, 3, 4], "se": [0.2, 0.3, 0.4]}),
    "a unit for each survey": (read_index, "year,survey,value,unit / 1,a,2,kg/tow / 1,b,30,n/tow", {"value": [2, 30]}),
    "seasons of a survey": (read_index, "year,survey,season,value / 1,x,fall,2 / 1,x,spring,3 / 1,y,fall,4",
        {"survey": ["x fall", "x spring", "y"]}),
    "spring in two quarters": (read_index, "year,survey,quarter,value / 1,spring,1,2 / 2,spring,2,3", {"survey": ["spring"] * 2}),
    "flag of use": (read_index, "year,value,use / 1,2,1 / 2,90,0 / 3,4,1", {"value": [2, 4]}),
    "flag of exclusion": (read_index, "year,a,b,exclude / 1,2,3, / 2,90,80,yes", {"value": [2, 3]}),
    "log in brackets": (read_index, "year,value,SE (log scale) / 1,20,0.2", {"log_sd": [0.2]}),
    "log in the title": (read_index, "SE on the log scale / year,value,se / 1,20,0.2", {"log_sd": [0.2]}),
    "natural limits": (read_index, "year,est,lower,upper,se / 1,10,6.08,13.92,2", {"se": [2]}),
    "log limits": (read_index, "year,index,lcl,ucl,se / 1,10,6.76,14.8,0.2", {"log_sd": [0.2], "se": None}),
    "sdmTMB near 1": (read_index, "year,est,lwr,upr,log_est,se,se_natural,type / 1,1.02,0.689,1.51,0.02,0.2,0.204,index", {"log_sd": [0.2]}),
    "r4ss CPUE": (read_index, '"","year","month","index","obs","se_log" / "1",2001,7,2,50,0.2 / "2",2002,7,-2,9,0.2 / "3",2001,7,3,6,0.3',
        {"survey": ["2", "3"], "value": [50, 6], "log_sd": [0.2, 0.3]}),
    "r4ss cpue": (read_index, "Fleet,Fleet_name,Area,Yr,Seas,Subseas,Month,Time,Vuln_bio,Obs,Exp,Calc_Q,Eff_Q,SE,SE_input,Dev,Like,Like+log(s),SuprPer,Use"
        " / 2,S,1,2001,1,2,7,2001.5,900,50,48,.05,.05,.35,.2,0,0,0,_,1 / 2,S,1,2002,1,2,7,2002.5,900,9,48,.05,.05,.35,.2,_,_,_,_,-1",
        {"survey": ["S"], "value": [50], "log_sd": [0.2]}),
    "r4ss catch": (read_catch, "year,seas,fleet,catch,catch_se / -999,1,1,9,.01 / 2001,1,1,5,.01 / 2001,2,1,6,.01 / 2003,1,1,7,.01",
        {"year": [2001, 2002, 2003], "catch_t": [11, 0, 7]}),
    "r4ss report's catch": (read_catch, "Fleet,Fleet_Name,Area,Yr,Seas,Time,Obs,Exp,se,F,ret_bio,ret_num / 1,A,1,INIT,1,2000.5,0,0,.01,0,0,0"
        " / 1,A,1,2001,1,2001.5,5,5.01,.01,.1,5.01,2 / 2,B,1,2001,1,2001.5,3,3,.01,.1,40,3",
        {"fleet": ["A", "B"], "catch_t": [5, 0], "catch_thousands": [0, 3]}),
    "years across": (read_catch, "Landings by year / Fleet,2001,2002,Total / trawl,5,6,11 / line,1,2,3 / Total,6,8,14",
        {"fleet": ["line", "line", "trawl", "trawl"], "year": [2001, 2002] * 2, "catch_t": [1, 2, 5, 6]}),
    "a row of years": (read_catch, "Year;2001;2002;2003 / Catch (kg);5000;6000;7000", {"catch_t": [5, 6, 7]}),
    "only years": (read_catch, "2001,2002,2003 / 5,6,7", {"catch_t": [5, 6, 7]}),
    "R's years": (read_catch, '"","gear","unit","X2001","X2002" / "1","a","t",5,6 / "2","b","kg",1000,2000', {"catch_t": [5, 6, 1, 2]}),
    "unnamed labels with units": (read_catch, ",unit,2001,2002 / a,t,5,6 / b,kg,1000,2000", {"catch_t": [5, 6, 1, 2]}),
    "catches like years": (read_catch, "year,a,b / 2001,1990,1991 / 2002,1992,1993", {"catch_t": [1990, 1992, 1991, 1993]}),
    "errors across": (read_index, "survey,2001,2002 / fall,2,3 / fall_cv,.2,.3 / spring,,4 / spring_cv,,.4",
        {"value": [2, 3, 4], "cv": [0.2, 0.3, 0.4]}),
    "statistics across": (read_index, "survey,statistic,2001,2002 / a,index,2,3 / a,se,.2,.3 / b,index,5,6 / b,se,.5,.6",
        {"value": [2, 3, 5, 6], "se": [0.2, 0.3, 0.5, 0.6]}),
    "lengths across": (read_lengths, "length_mm,2001,2002 / 300,1,0 / 350,2,4 / Nsamp,9,8",
        {"year": [2001, 2001, 2002], "length_cm": [30, 35, 35], "sample_size": [9, 9, 8]}),
    "mm like years": (read_lengths, "year,1900 mm,2000 mm / 2001,1,2", {"length_cm": [190, 200]}),
    "open ends": (read_lengths, "year,<30,30-39.9,40-49.9,>=50 / 1,1,2,3,4", {"lower_cm": [0, 30, 40, 50], "upper_cm": [30, 40, 50, INF]}),
    "inclusive ends": (read_lengths, "year,≤30,31-40,41-50,>50 / 1,1,2,3,4", {"lower_cm": [0, 31, 41, 51], "upper_cm": [31, 41, 51, INF]}),
    "R's cut": (read_lengths, 'year,length,n / 1,"[30,35)",1 / 1,"[35,45)",2 / 1,"[45,Inf)",2', {"upper_cm": [35, 45, INF]}),
    "R's headers": (read_lengths, "year,X30.34,X35.44,X45. / 1,1,2,3", {"upper_cm": [35, 45, INF]}),
    "uneven headers": (read_lengths, "year,30,35,40,50 / 1,1,2,3,4", {"upper_cm": [35, 40, 50, 60]}),
    "lengths that occurred": (read_lengths, "year,30,31,33,36 / 1,1,2,3,4", {"upper_cm": None}),
    "two sets of headers": (read_lengths, "year,30-34,35-39,30-39,40+ / 1,1,2,,3 / 2,,,4,5", {"upper_cm": [35, 40, INF, 40, INF]}),
    "columns of edges": (read_lengths, "year,from,to,count / 1,30,34,1 / 1,35,44,2 / 1,45,,3", {"upper_cm": [35, 45, INF]}),
    "edges in mm": (read_lengths, "year,lower_mm,upper_mm,count / 1,300,350,1 / 1,350,450,2", {"lower_cm": [30, 35], "upper_cm": [35, 45]}),
    "midpoints": (read_lengths, "year,midpoint,count / 1,35,1 / 1,45,2", {"lower_cm": [30, 40], "upper_cm": [40, 50]}),
    "limits of a number": (read_lengths, "year,length,number,lower,upper / 1,30,5,3,7", {"upper_cm": None}),
    "unit of bins": (read_lengths, "year,unit,30-39,40+ / 1,cm,1,2 / 2,in,3,4", {"upper_cm": [40, INF, 101.6, INF]}),
    "parts": (read_lengths, "year,category,length,number / 1,Landings,50,1 / 1,Discards,50,2", {"part": ["retained", "discarded"]}),
    "seasons of lengths": (read_lengths, "year,survey,Quarter,length,number / 1,x,1,30,1 / 1,x,3,40,2", {"survey": ["x Q1", "x Q3"]}),
    "unit by specimen": (weight, "length,length_unit,weight,weight_unit / 500,mm,1,kg / 60,cm,2000,g / 0.7,m,3,kg",
        {"length_cm": [50, 60, 70], "weight_kg": [1, 2, 3]}),
    "age-length key": (growth, "age,length,count / 1,30,9 / 1,35,0 / 2,35,1 / 2,40,7", {"length_cm": [30] * 9 + [35] + [40] * 7}),
    "DATRAS CA": (weight, "LngtCode,LngtClass,IndWgt,CANoAtLngt / .,500,900,2 / 1,60,1500,1 / 1,70,-9,1",
        {"length_cm": [50, 50, 60], "weight_kg": [0.9, 0.9, 1.5]}),
    "numbered specimens": (growth, "no,age,length / 1,1,30 / 2,2,35 / 3,3,40", {"age": [1, 2, 3]}),
    "rejected reads": (growth, "age,length,QC ok / 1,30,Y / 2,35,Y / 9,36,N / 3,40,Y", {"age": [1, 2, 3]}),
    "tabulated reads": (ageing, "Reader A,reader_B,readability,Freq / 1,1,3,2 / 2,3,4,1", {"reader_B": [1, 1, 3], "readability": None}),
    "tabulated litters": (fecundity, "litter_size,frequency / 2,2 / 4,1", {"eggs": [2, 2, 4]}),
    "tabulated words": (maturity, "length,maturity,n / 50,immature,9 / 60,mature,4 / 70,mature,5", {"n": [9, 4, 5], "mature": [0, 4, 5]}),
    "both counts": (maturity, "length,immature,mature / 50,9,0 / 60,4,3 / 70,1,5", {"n": [9, 7, 6], "mature": [0, 3, 5]}),
}

# Each refusal offers settings; the one at this position must give this result.
REFUSED = {
    "species in turn": (read_catch, "year,Species name,catch / 1,skate,5 / 2,skate,6 / 3,cod,900", 0, {"catch_t": [5, 6]}),
    "species together": (read_catch, "year,species,catch / 1,skates,5 / 2,winter skate,6", -1, {"catch_t": [5, 6]}),
    "species across": (read_catch, "species,2001,2002 / skate,5,6 / cod,900,800", 0, {"catch_t": [5, 6]}),
    "landings and discards": (read_catch, "year,type,catch / 1,landings,5 / 1,discards,2", 0, {"catch_t": [5]}),
    "gutted": (read_catch, "year,form,catch / 1,whole,5 / 2,gutted,2", 0, {"catch_t": [5]}),
    "any column of repeats": (read_catch, "year,port,catch / 1,Brest,5 / 1,Vigo,2", 1, {"catch_t": [2]}),
    "title in kg": (read_catch, "Landings in kg / year,catch / 1,5000", 0, {"catch_t": [5]}),
    "title of two units": (read_catch, "Catch in numbers and tonnes / year,catch / 1,5000", 1, {"catch_thousands": [5]}),
    "no unit at all": (read_catch, "year,catch,unit / 1,5,4T", 0, {"catch_t": [5]}),
    "whose cv": (read_catch, "year,cpue,catch,cv / 1,2.5,5,.3", 1, {"cv": None}),
    "a year not to use": (read_catch, "year,catch,valid / 1,5,yes / 2,6,no", 0, {"catch_t": [5, 6]}),
    "whose se": (read_index, "year,cpue,abundance,se / 1,2.5,50,5", 1, {"log_sd": [0]}),
    "weight and numbers": (read_index, "year,value,units / 1,2,kg/tow / 2,3,kg/tow / 3,40,n/tow", 0, {"value": [2, 3]}),
    "areas in turn": (read_index, "year,area,value / 1,N,2 / 2,S,30", 0, {"value": [2]}),
    "unknown flag": (read_index, "year,value,flag / 1,2,0 / 2,30,1", 0, {"value": [2]}),
    "row numbers": (read_index, "year,index,cpue / 1,0,2 / 2,1,3 / 3,2,5", 0, {"value": [2, 3, 5]}),
    "vague error": (read_index, "year,value,sd / 1,20,.2", 2, {"log_sd": [0.2]}),
    "placeholder": (read_index, "year,value / 1,2 / 2,-999", 0, {"value": [2]}),
    "kinds of length": (read_lengths, "year,kind,30,40 / 1,TL,1,2 / 2,DW,3,4", 0, {"number": [1, 2]}),
    "raised lengths": (read_lengths, "year,length,number,raising factor / 1,30,1,2.5", 0, {"number": [1]}),
    "plus groups": (growth, "age,length / 1,30 / 2,35 / 3,40 / 11+,80 / 11+,82 / 11+,85", 0, {"age": [1, 2, 3]}),
    "means": (growth, "age,mean length,n / 1,30,9 / 2,35,40 / 3,40,7", 0, {"age": [1, 2, 3]}),
    "number of what": (growth, "age,length,number / 1,30,9 / 1,35,9 / 3,40,7", 0, {"age": [1] * 18 + [3] * 7}),
    "grams": (weight, "length,weight / 50,900 / 60,1500 / 70,2400", 0, {"weight_kg": [0.9, 1.5, 2.4]}),
    "millimetres": (weight, "TL,weight / 500,.9 / 600,1.5 / 700,2.4", 0, {"length_cm": [50, 60, 70]}),
    "months": (growth, "Age in months / age,length / 6,30 / 12,35 / 24,40", 0, {"age": [0.5, 1, 2]}),
    "n of what": (maturity, "length,mature,n / 50,0,30 / 60,0,20 / 70,1,25", 0, {"mature": [0, 0, 25]}),
    "tabulated stages": (maturity, "length,mature,n / 50,1,30 / 50,2,3 / 60,2,20 / 60,3,9 / 70,4,5", 0, {"mature": [0, 0, 0, 9, 5]}),
    "two species' litters": (fecundity, "SVSPP,pups / 15,4 / 15,5 / 15,6 / 13,12", 0, {"eggs": [4, 5, 6]}),
    "two species' reads": (ageing, "taxon,r1,r2 / a,1,1 / a,2,2 / a,3,4 / b,9,9", 0, {"r2": [1, 2, 4]}),
}
# fmt: on
_OFFER = re.compile(
    r"\b(?:where|columns|units|codes) = \{.*?\}(?: \})?|\b(?:ignore|missing) = \[.*?\]"
)


@pytest.mark.parametrize(("read", "text", "expected"), READ.values(), ids=READ)
def test_what_is_clear_is_read(write, read, text, expected):
    table = read(write(text))
    holds(table, expected)
    if read in (read_catch, read_index, read_lengths):  # as `simulate` writes it and `run` reads it
        again = read(write(csv_text(table.frame, digits=None), "tidy.csv")).frame
        pd.testing.assert_frame_equal(
            again.reset_index(drop=True), table.frame.reset_index(drop=True)
        )


@pytest.mark.parametrize(("read", "text", "choice", "expected"), REFUSED.values(), ids=REFUSED)
def test_what_is_not_is_refused_with_remedies_that_work(write, read, text, choice, expected):
    path = write(text)
    with pytest.raises(InputError) as caught:
        read(path)
    offers = _OFFER.findall(caught.value.problems[0].remedy)
    holds(read({"file": path, **tomllib.loads(offers[choice])}), expected)


@pytest.mark.parametrize(
    ("read", "text", "said"),
    [
        (read_catch, "year,catch,unit / 1,5,t / 2,300,numbers", "partly in tonnes"),
        (read_catch, "year,catch_t,unit / 1,5,kg", "says kg"),
        (read_catch, "year,catch,unit / 1,5,t / 2,6, / 3,7,kg", "row 3 has no unit"),
        (read_catch, "year,Catch ('000) / 1,5", "cannot be converted"),
        (read_catch, "year,season,catch / 1,spring,5 / 1,annual,9", "beside its seasons"),
        (read_catch, "fleet,2001,2002 / a,5,6 / b,1,x", "row 3, column 'catch': 'x'"),
        (read_index, "year,cpue (log) / 1,5", "logarithms"),
        (read_lengths, "year,30-39,35-44 / 1,1,2", "overlaps"),
        (maturity, "length,n,mature / 50,9,10 / 60,8,50 / 70,9,90 / 80,7,100", "not percentages"),
        (read_matrix, "a,0,0,2 / b,.5,, / c,,.2,", "row 2, column 'b'"),
        (read_matrix, "Skate, 2004 / ,, / 0,1, / .5,0,0 / 0,.2,.9", "row 3, column '3'"),
    ],
)
def test_what_only_the_file_can_mend(write, read, text, said):
    with pytest.raises(InputError, match=re.escape(said)):
        read(write(text))


@pytest.mark.parametrize(
    ("read", "text", "said"),
    [
        (read_index, "year,value / 1,2 / 2,2 / 3,2", "is 2 in every year"),
        (read_index, "year,value,se / 1,12,.2 / 2,9,.2 / 3,8,.2", "looks like a CV"),
        (read_index, "year,value,se,lwr,upr / 1,12,1,2,30", "does not match the limits"),
        (growth, "age,length / 1,300 / 2,550 / 9,980", 'units = { length = "mm" }'),
        (growth, "age,length / 1,.3 / 2,.55 / 9,.98", 'units = { length = "m" }'),
        (growth, "age,length / 6,30 / 60,55 / 200,98", 'units = { age = "months" }'),
        (growth, "age,length / 3,550 / " + " / ".join(f"{n},{30 + n}" for n in range(12)), "row 2"),
        (
            growth,
            "age,length,sex,area / 1,30,F,a / 2,35,M,b / 3,40,F,c",
            "did not read 'sex', 'area'",
        ),
    ],
)
def test_the_implausible_is_said(write, read, text, said):
    assert said in " ".join(read(write(text)).notes)


def test_three_files_of_jabba(write):
    cpue = write("Yr,JPN,ESP / 1990,2,NA / 1991,3,40 / 1992,4,50", "cpueMako.csv")
    write("Yr,ESP,JPN / 1990,NA,.1 / 1991,.4,.2 / 1992,NA,.25", "seMako.csv")
    assert 'errors = "seMako.csv"' in read_index(cpue).notes[-1]
    both = read_index({"file": cpue, "errors": cpue.with_name("seMako.csv")})
    holds(both, {"value": [40, 50, 2, 3, 4], "log_sd": [0.4, 0.3, 0.1, 0.2, 0.25]})
    by_position = write("Yr,se.1,se.2 / 1990,.1,NA / 1991,.2,.4 / 1992,.25,.5")
    holds(read_index({"file": cpue, "errors": by_position}), {"log_sd": [0.4, 0.5, 0.1, 0.2, 0.25]})


def test_rows_that_where_leaves_out_cannot_hide_a_shifted_one(write):
    source = {
        "file": write("note,stock,year,catch / a,skate,1,5 / b,c,skate,2,6"),
        "where": {"stock": "skate"},
    }
    with pytest.raises(InputError, match="has 5 cells"):
        read_catch(source)
    areas = write("area,year,catch / 1.1,1,5 / 1.10,1,6")
    holds(read_catch({"file": areas, "where": {"area": "1.10"}}), {"catch_t": [6]})


@pytest.mark.parametrize(
    ("header", "lengths", "number", "width", "upper"),
    [
        ("length", [30, 35, 40, 45], 20, 10, None),
        ("length", [30, 40, 50], 20, 5, [40, 50, 60]),
        ("length", [30, 40, 50], 1, 5, None),
        ("length", [30, 35, 40, 50, 60], 20, 5, [35, 40, 50, 60, 70]),
        ("length", [30, 35, 40, 80, 85], 20, 5, None),
        ("length", [32.5, 37.5, 42.5], 20, 5, None),
        ("length", [25, 35, 45], 20, 10, None),
        ("length_bin", [25, 35, 45], 20, 10, [35, 45, 55]),
        ("lower_cm", [25, 35, 45], 20, 10, [35, 45, 55]),
    ],
)
def test_bins_that_bare_lengths_imply(header, lengths, number, width, upper):
    table = read_lengths(pd.DataFrame({"year": 1, header: lengths, "number": number}))
    found = with_implied_bins(table, np.arange(30, 100, width))
    holds(found, {"upper_cm": upper})
    assert bool(found.notes) == (upper is not None or lengths[0] == 25)


@given(
    st.lists(st.integers(1, 20), min_size=3, max_size=8),
    st.sampled_from([0, 0.1, 1]),
    st.booleans(),
)
def test_any_stated_bins_come_back(widths, gap, is_open):
    edges = 20 + np.cumsum([0, *(width + 1 for width in widths)])
    labels = [f"{low}-{high - gap:g}" for low, high in pairwise(edges)]
    labels += [f"{edges[-1]}+"] * is_open
    found = read_lengths(pd.DataFrame({"year": [2001], **dict.fromkeys(labels, 1)}))
    holds(found, {"upper_cm": [*edges[1:], *[INF] * is_open]})


@given(st.text("=+-@;a1", min_size=1, max_size=6))
def test_the_reader_undoes_the_guard_against_formulas(name):
    written = csv_text(pd.DataFrame({"name": [name]})).split("\n")[1]
    assert as_text(written) == name
