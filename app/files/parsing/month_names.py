"""The words in a date, in common languages."""

from app.files.folding import fold

MONTH_NAMES = (
    "january januar jänner janvier enero janeiro gennaio januari styczeń stycznia январь января ocak",
    "february februar février febrero fevereiro febbraio februari luty lutego февраль февраля şubat",
    "march märz maerz mrz mars marzo março maart mrt marzec marca март марта mart",
    "april avril abril aprile kwiecień kwietnia апрель апреля nisan",
    "may mai mayo maio maggio mei maj maja май мая mayıs",
    "june juni juin junio junho giugno czerwiec czerwca июнь июня haziran",
    "july juli juillet julio julho luglio lipiec lipca июль июля temmuz",
    "august août agosto augustus augusti sierpień sierpnia август августа ağustos",
    "september septembre septiembre setembro settembre wrzesień września сентябрь сентября eylül",
    "october oktober octobre octubre outubro ottobre październik października октябрь октября ekim",
    "november novembre noviembre novembro listopad listopada ноябрь ноября kasım",
    "december dezember décembre diciembre dezembro dicembre grudzień grudnia декабрь декабря aralık",
)
_MONTHS = [fold(names).split() for names in MONTH_NAMES]
_DATE_FILLERS = frozenset(
    fold(
        "st nd rd th er de del of г 年 月 日 년 월 일"
        " mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday"
        " thursday friday saturday sunday mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag"
        " sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miércoles jueves viernes sábado"
        " domingo"
    ).split()
)


def month_of(word: str) -> int | None:
    """The month that a name, or its first three or more letters, stands for."""
    start = fold(word)
    months = {month for month, names in enumerate(_MONTHS, 1) for name in names if name.startswith(start)}
    return months.pop() if len(start) >= 3 and len(months) == 1 else None


def is_date_filler(word: str) -> bool:
    """Whether a word adds nothing to a date, as a weekday or the "th" of 4th."""
    return fold(word) in _DATE_FILLERS
