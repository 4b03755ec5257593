"""What column names mean, in common languages."""

import re
from enum import Enum, auto
from functools import lru_cache

from app.files.folding import fold
from app.files.parsing.month_names import MONTH_NAMES


class Role(Enum):
    """What a column's name says it holds."""

    DATE = auto()
    TIME = auto()
    SYMBOL = auto()
    ADJUSTED = auto()
    CLOSE = auto()
    SETTLEMENT = auto()
    LAST = auto()
    PRICE = auto()
    RETURN = auto()
    CHANGE = auto()
    OPEN = auto()
    HIGH = auto()
    LOW = auto()
    QUOTE = auto()
    REALIZED = auto()
    IDENTIFIER = auto()
    OTHER = auto()
    UNKNOWN = auto()


def _any_of(words: str) -> re.Pattern[str]:
    """A pattern for any of some words. `_` joins a phrase, and East Asian words may stand inside longer ones."""
    phrases = sorted(map(fold, words.split()), key=len, reverse=True)
    return re.compile("|".join(phrase if phrase[0] >= "\u3000" else rf"\b{phrase}\b" for phrase in phrases))


# A name takes the first role that has a word in it: "Close time" is a time, "Prev Close" and "Open price" no close.
_NAMES = {
    Role.REALIZED: "realized_variance realised_variance realized_variances realized_var realised_var rv rv1 rv5 rv10",
    Role.OTHER: (
        "volume vol tickvol volumen volumes volym wolumen umsatz stuck stucke objem hacim объем обьем turnover qty"
        " quantity shares trades tradecount count openint interest oi spread dividend dividends divcash split splits"
        " factor coefficient gains marketcap market_cap mkt_cap mktcap dly_cap mth_cap dlycap size"
        " shrout cfacpr cfacshr prev previous prevclose preclose pre_close prior anterior vortag"
        " veille lag expiry expiration maturity strike 52w flag status decimals unit_mult"
        " 成交 出来高 거래량 前收 昨收 前日 换手"
    ),
    Role.DATE: (
        "date dates datetime timestamp day data datum dato fecha tarih tanggal ngay дата ημερομηνια päivämäärä pvm"
        " period periode month week tag dia jour unix epoch dt tradedate dtyyyymmdd yyyymmdd caldt datadate dlycaldt"
        " trddt mthcaldt snapped_at 日期 日付 年月日 날짜 일자 تاريخ"
    ),
    Role.TIME: "time zeit uhrzeit hora heure ora czas tijd tid saat время hour 时间 時間 時刻 시간",
    Role.OPEN: (
        "open opening eröffnung eroeffnung erster ouverture ouv apertura abertura otwarcie otwarcia açılış откр"
        " открытие opnprc openprc prcod öppning pembukaan 开盘 開盤 始値 시가"
    ),
    Role.HIGH: (
        "high highest max maximum hoch tageshoch haut máximo máxima massimo najwyższy hoog högsta yüksek макс максимум"
        " hiprc askhi prchd tertinggi 最高 高値 고가"
    ),
    Role.LOW: (
        "low lowest min minimum tief tagestief bas mínimo mínima najniższy laag lägsta düşük мин минимум"
        " loprc bidlo prcld terendah 最低 安値 저가"
    ),
    Role.QUOTE: "bid ask offer geld brief compra venda venta vwap wap average avg",
    Role.CHANGE: (
        "change chg pctchange var variation variação variación variazione veränderung zmiana fark изм"
        " 涨跌 漲跌 変化率 변동"
    ),
    Role.ADJUSTED: (
        "adj adjusted adjclose adjustedclose ajustado ajustada ajusté aggiustata bereinigt bereinigter"
        " 调整 調整 复权 수정"
    ),
    Role.CLOSE: (
        "close closing closeprice schluss schlusskurs clôture fermeture cierre fechamento fecho chiusura zamknięcie"
        " zamknięcia slot slotkoers slutkurs stängning stängningskurs sluttkurs lukkekurs kapanış закрытие закрытия"
        " закр clsprc prccd prccm záró závěr penutupan κλεισιμο 收盘 收盤 收市 終値 종가 إغلاق"
    ),
    Role.SETTLEMENT: "settle settlement 结算",
    Role.LAST: (
        "last ltp último última dernier zuletzt letzter ostatnio laatste senaste siste sidste viimeisin şimdi terakhir"
    ),
    Role.RETURN: (
        "return returns ret rets retx dlyret mthret dretwd logret logreturn logreturns"
        " rendite renditen rendement retorno retornos"
        " rendimento rendimiento rentabilidad zwrot zwrotu доходность getiri 收益率 リターン 수익률"
    ),
    Role.PRICE: (
        "price prices prc dlyprc mthprc px nav mid value rate level kurs preis wert prix cours valeur precio valor"
        " preço cotação prezzo valore cena koers prijs pris fiyat цена курс 价格 價格 净值 価格 基準価額 가격"
    ),
    Role.SYMBOL: (
        "symbol symbols ticker tickers tic sym instrument isin ric permno sourcekey símbolo symbole ts_code stkcd тикер"
        " 代码 代號 コード 종목"
    ),
    Role.IDENTIFIER: "id code permco cusip ncusip hdrcusip sedol gvkey iid cik wkn siccd naics exchcd shrcd",
}
_WORDS = {role: _any_of(names) for role, names in _NAMES.items()}
_OBSERVATION = _any_of("obs observation dly mth daily")

_OTHER_WORDS = "年 月 日 년 월 일 févr déc mär paź şub ağu 总计 合计 總計 合計 平均 求和项 합계 총합계 평균 итого всего"
_SPELLED = frozenset(" ".join([*_NAMES.values(), *MONTH_NAMES, _OTHER_WORDS]).split())


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role:
    """The role that a column's name gives it."""
    words = _words(name)
    role = next((role for role, pattern in _WORDS.items() if pattern.search(words)), Role.UNKNOWN)
    return Role.PRICE if role is Role.RETURN and "index" in words.split() else role


def is_plain(name: str) -> bool:
    """Whether a name says its role and no more: "Adj Close" and "Close Price" do, "Gold Price" does not."""
    words = _words(name)
    for pattern in (*_WORDS.values(), _OBSERVATION):
        words = pattern.sub("", words)
    return not words.strip()


def is_counter(name: str) -> bool:
    """Whether a name is one that row numbers go by."""
    return re.fullmatch(r"|unnamed.*|index|id|no|s ?no|nr|row", fold(name)) is not None


def is_adjusted(name: str) -> bool:
    """Whether a name such as adjHigh says that its prices are adjusted."""
    return _WORDS[Role.ADJUSTED].search(_words(name)) is not None


def qualifier(name: str) -> str:
    """What a name says beside its place in a bar: "bid" for Bid High."""
    words = _words(name)
    for role in (Role.HIGH, Role.LOW, Role.CLOSE, Role.ADJUSTED, Role.PRICE):
        words = _WORDS[role].sub("", words)
    return words.strip()


def without_role(name: str) -> str:
    """What a name such as AAPL.Close or Close_AAPL says beside its role; any other name as it is."""
    role = r"(?:adj(?:usted)?[ ._]*close|adjusted|close|price|returns?|ret)"
    match = re.fullmatch(rf"(\S+?)[ ._:-]+{role}|{role}[ ._:-]+(\S+)", name, re.IGNORECASE)
    return (match[1] or match[2]) if match else name


def is_known_word(word: str) -> bool:
    """Whether a word, accents and all, is part of a column name or a month that is known."""
    return word.casefold() in _SPELLED or (word[0] >= "\u3000" and role_of(word) is not Role.UNKNOWN)


def _words(name: str) -> str:
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]{3})", " ", name))
