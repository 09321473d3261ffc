"""Random routes, written in every layout, notation, language and kind of file, are read back as they were."""

import random
import warnings
from itertools import accumulate, zip_longest

import pytest

from tests.tracks.spreadsheets import WORKBOOKS, save_text
from tracks.readers import read_route

CHAIN = 20.1168
LANGUAGES = [  # position, from, to, length, limit, gradient, rise, fall, sign, its words, height, radius, tunnel, stop
    "Chainage|From|To|Length|Line speed|Gradient|Rise|Fall|R/F|R F L|Elevation|Radius|Tunnel|Station",
    "Lage|von|bis|Länge|Vmax|Neigung|Steigung|Gefälle|S/G|S G eben|Höhe|Halbmesser|Tunnel|Betriebsstelle",
    "Position|Début|Fin|Longueur|Vitesse limite|Déclivité|Rampe|Pente|R/P|rampe pente palier|Cote|Rayon|Tunnel|Gare",
    "Posición|Desde|Hasta|Longitud|Velocidad máxima|Pendiente|Rampa|Pendiente|Rampa/Pendiente|R P H|Cota|Radio|Túnel|Estación",  # noqa: E501
    "Progressiva|Da|Al|Lunghezza|Velocità|Pendenza|Ascesa|Discesa|Salita/Discesa|S D piano|Quota|Raggio|Galleria|Stazione",  # noqa: E501
    "Positie|Van|Tot|Lengte|Snelheid|Helling|Stijging|Daling|Stijgend/dalend|S D vlak|Hoogte|Boogstraal|Tunnel|Halte",
    "里程|起点里程|终点里程|长度|限速|坡度|上坡|下坡|坡向|上 下 平|高程|曲线半径|隧道|车站",
]
KEYS = "position from to length limit gradient rise fall sign words height radius tunnel stop".split()  # noqa: SIM905
LAYOUTS = ["points", "from-to", "position-length", "sheets", "side by side", "stacked"]


class Line:
    """Stretches of whole steps, each with a limit in km/h, a gradient of 1 in so many, a radius and a tunnel."""

    def __init__(self, rng):
        self.notation = rng.choice(["km", "m", "12+345", "K12+345", "m.ch", "3m 40ch"])
        self.step = CHAIN if "ch" in self.notation else 10.0
        count = rng.randint(2, 7)
        self.edges = list(accumulate((rng.randint(11, 150) for _ in range(count)), initial=0))
        self.limit = [float(rng.choice([40, 80, 120])) for _ in range(count)]
        self.ratio = [rng.choice([0, 50, -80, 125, -200, 1250]) for _ in range(count)]
        self.radius = [float(rng.choice([0, 0, 400, 1500])) for _ in range(count)]
        self.tunnel = [rng.random() < 0.3 for _ in range(count)]
        self.stops = {0: "Aue", **{i: f"Halt {i}" for i in range(1, count - 1) if rng.random() < 0.4}, count: "Zell"}
        self.way, self.origin = rng.choice([1, -1]), rng.randint(3000, 4000)
        self.jump, self.added = rng.choice([None, rng.randrange(1, count)]), self.way * 1500

    def steps(self, index):
        return self.origin + self.way * self.edges[index] + self.added * (self.jump is not None and index >= self.jump)

    def written(self, steps):
        kilometres, metres = divmod(10 * steps, 1000)
        return {
            "km": steps / 100,
            "m": 10.0 * steps,
            "12+345": f"{kilometres}+{metres:03}",
            "K12+345": f"K{kilometres}+{metres:03}",
            "m.ch": round(steps // 80 + steps % 80 / 100, 2),
            "3m 40ch": f"{steps // 80}m {steps % 80}ch",
        }[self.notation]

    def mark(self, index):
        ahead = self.written(self.steps(index))
        return f"{self.written(self.steps(index) - self.added)}={ahead}" if index == self.jump else ahead


class Writer:
    def __init__(self, line, rng):
        self.line, self.rng = line, rng
        self.words = dict(zip(KEYS, rng.choice(LANGUAGES).split("|"), strict=True))
        self.slopes = rng.choice(["signed", "percent", "sign", "two", "1 in", "words", "heights"])

    def placed(self, key):
        unit = self.line.notation if self.line.notation in ("km", "m", "m.ch") else self.rng.choice(["", "km"])
        return f"{self.words[key]} ({unit})" if unit else self.words[key]

    def gradients(self):
        """Headers with their cells, by stretch."""
        words, ratios = self.words, self.line.ratio
        permille = [1e3 / ratio if ratio else 0.0 for ratio in ratios]
        signs = [words["words"].split()[0 if ratio > 0 else 1 if ratio else 2] for ratio in ratios]
        rises = (
            slope * self.line.step * (b - a) / 1e3
            for slope, a, b in zip(permille, self.line.edges, self.line.edges[1:], strict=False)
        )
        return {
            "signed": [(f"{words['gradient']} (‰)", permille)],
            "percent": [(f"{words['gradient']} %", [slope / 10 for slope in permille])],
            "sign": [(f"{words['gradient']} (‰)", list(map(abs, permille))), (words["sign"], signs)],
            "two": [
                (f"{words['rise']} (‰)", [slope if slope >= 0 else "" for slope in permille]),
                (f"{words['fall']} (‰)", [-slope if slope < 0 else "" for slope in permille]),
            ],
            "1 in": [("1 in", [float(abs(ratio)) for ratio in ratios]), (words["sign"], signs)],
            "words": [
                (
                    f"{words['gradient']} (1 in)",
                    [f"1 in {abs(r)} {'rising' if r > 0 else 'falling'}" if r else "Level" for r in ratios],
                )
            ],
            "heights": [(f"{words['height']} (m)", list(accumulate(rises, initial=400.0)))],
        }[self.slopes]

    def columns(self):
        line, words = self.line, self.words
        return {
            "limit": [(f"{words['limit']} (km/h)", line.limit)],
            "gradient": self.gradients(),
            "radius": [(f"{words['radius']} (m)", line.radius)],
            "tunnel": [(words["tunnel"], ["yes" if inside else "no" for inside in line.tunnel])],
        }

    def table(self, columns, kind, indices):
        line = self.line
        places = [(self.placed("from" if kind == "from-to" else "position"), [line.mark(i) for i in indices])]
        if kind == "from-to":
            places.append((self.placed("to"), [line.mark(i + 1) for i in indices]))
        if kind == "position-length":
            places.append(
                (f"{self.words['length']} (m)", [line.step * (line.edges[i + 1] - line.edges[i]) for i in indices])
            )
        picked = [(header, [cells[i] if i < len(cells) else "" for i in indices]) for header, cells in columns]
        return [list(row) for row in zip(*([header, *cells] for header, cells in places + picked), strict=True)]

    def whole(self, kind):
        count = len(self.line.limit)
        names = [self.line.stops.get(index, "") for index in range(count + 1)]
        if kind != "points":
            names[-2] = names[-1]
            self.slopes = self.slopes.replace("heights", "signed")
        columns = [*(column for group in self.columns().values() for column in group), (self.words["stop"], names)]
        self.rng.shuffle(columns)
        return self.table(columns, kind, range(count + (kind == "points")))

    def lists(self):
        line, count = self.line, len(self.line.limit)
        tables = [
            self.table(
                [(self.words["stop"], [line.stops.get(i, "") for i in range(count + 1)])], "points", list(line.stops)
            )
        ]
        for key, columns in self.columns().items():
            kind = "points" if key == "gradient" and self.slopes == "heights" else self.rng.choice(LAYOUTS[:3])
            indices = range(count + (kind == "points"))
            if key in ("radius", "tunnel") and kind != "points":
                indices = [index for index in indices if getattr(line, key)[index]]
            if indices:
                tables.append(self.table(columns, kind, indices))
        if line.jump is not None:  # a list of limits that has every row names the jump
            assert any("=" in str(row[0]) for row in tables[1])
        self.rng.shuffle(tables)
        return tables


def written(folder, line, layout, rng):
    writer = Writer(line, rng)
    if layout == "sheets":
        kind = rng.choice(list(WORKBOOKS))
        return WORKBOOKS[kind](folder / f"line.{kind}", {f"List {n}": rows for n, rows in enumerate(writer.lists())})
    if layout == "side by side":
        tables, gap = writer.lists(), rng.choice([[], [""]])
        parts = zip_longest(*tables)
        rows = [
            [c for part, table in zip(row, tables, strict=True) for c in (part or [""] * len(table[0])) + gap]
            for row in parts
        ]
    elif layout == "stacked":
        rows = [row for table in writer.lists() for row in ([["List"], *table, []])]
    else:
        rows = writer.whole(layout)
    if (kind := rng.choice([*WORKBOOKS, "csv", "csv", "csv"])) != "csv":
        return WORKBOOKS[kind](folder / f"line.{kind}", {"Line": rows})
    delimiter, mark = rng.choice([",.", ";,", ";.", "\t,", "\t."])
    return save_text(folder / "line.csv", rows, delimiter, mark, rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def check(folder, layout, seed):
    rng = random.Random(f"{layout} {seed}")
    line = Line(rng)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*a stop in a row with two ends")
        route = read_route(written(folder, line, layout, rng))
    first = route.stops[0].position
    assert [stop.name for stop in route.stops] == list(line.stops.values())
    assert [stop.position - first for stop in route.stops] == pytest.approx(
        [line.step * line.edges[i] for i in line.stops]
    )
    assert [route.mileage(stop.position) for stop in route.stops] == pytest.approx(
        [line.step * line.steps(i) for i in line.stops]
    )
    for index, ratio in enumerate(line.ratio):
        for at in (line.step * line.edges[index] + 0.01, line.step * line.edges[index + 1] - 0.01):
            found = [section for section in route.sections if section.start <= first + at][-1]
            assert found.limit * 3.6 == pytest.approx(line.limit[index])
            assert found.gradient == pytest.approx(ratio and 1 / ratio, abs=1e-8)  # heights are kept to a micrometre
            assert found.curvature == pytest.approx(line.radius[index] and 1 / line.radius[index])
            assert bool(found.tunnel_length) == line.tunnel[index]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_route_is_read_back(tmp_path, layout):
    for seed in range(60):
        check(tmp_path, layout, seed)
