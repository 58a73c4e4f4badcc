"""Files as people save them give the same result, under any name."""

import io
import shutil

import models
import pytest
from running import EXAMPLES, assert_close, cli, in_cct

import ggxf_proj

SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
}
TABLES = {
    "title": lambda text: "Geoid of 2020, Västerås\n" + text,
    "padded": lambda text: text.replace(",", " , "),
    "upper case": str.upper,
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "quoted": lambda text: "".join(f'"{line}"\n'.replace(",", '","') for line in text.split()),
}
TABLE_SAVINGS = SAVINGS | {key: lambda text, f=f: f(text).encode() for key, f in TABLES.items()}


@pytest.mark.parametrize("saving", SAVINGS)
def test_yaml(tmp_path, saving):
    text = (EXAMPLES / "vale-geoid.yaml").read_text().replace("Vale geoid", "Vallée")
    (tmp_path / "model.txt").write_bytes(SAVINGS[saving](text))
    model = ggxf_proj.open(tmp_path / "model.txt")
    assert model.title.startswith("Vallée")
    assert model.sample(36.6, -38.7)["geoidHeight"] == pytest.approx(31.8556)


@pytest.mark.parametrize(
    "date", ["2018-06-01", "2018/06/01", "1 June 2018", "01.06.2018", "Jun 1, 2018 00:00"]
)
def test_dates_in_yaml(tmp_path, date):
    text = (EXAMPLES / "vale-motion.yaml").read_text().replace("2018-06-01T00:00:00Z", date)
    (tmp_path / "a.yaml").write_text(text)
    up = ggxf_proj.sample(tmp_path / "a.yaml", 36.5, -39.25, epoch=["2018-05-31", "2018-06-01"])
    assert up["displacementUp"].tolist() == [0, 0.12]


@pytest.mark.parametrize("saving", TABLE_SAVINGS)
def test_ggxf_csv(save, tmp_path, saving):
    text = "nodeLatitude,nodeLongitude,geoidHeight\n40,10,1.5\n40,13,2.5\n42,10,3.5\n42,13,-4.25\n"
    (tmp_path / "a b,+ü.csv").write_bytes(TABLE_SAVINGS[saving](text))
    grid = models.box(40, 10, 42, 13, models.plane, (2, 2))
    del grid["data"]
    grid["dataSource"] = {"dataSourceType": "ggxf-csv", "gridFilename": "a b,+ü.csv"}
    values = ggxf_proj.sample(save(models.geoid(models.group(grid))), [40, 42], [13, 13])
    assert values["geoidHeight"] == pytest.approx([2.5, -4.25])


@pytest.mark.parametrize("saving", TABLE_SAVINGS)
def test_point_files(tmp_path, saving):
    (tmp_path / "a").write_bytes(TABLE_SAVINGS[saving]("name,lat,lon,h\nÅs,36.6,-38.7,250.0\n"))
    output = io.StringIO()
    assert ggxf_proj.transform(EXAMPLES / "vale-geoid.yaml", tmp_path / "a", output).failed == 0
    assert "218.14440" in output.getvalue().replace(",", ".") and "Å" in output.getvalue()


GXF_SAVINGS = SAVINGS | {
    "title": lambda text: ("Größe\n" + text).encode(),
    "padded, lower case": lambda text: text.replace("#ROWS\n", "  #rows \n  ").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
}


@pytest.mark.parametrize("saving", GXF_SAVINGS)
def test_gxf(tmp_path, saving):
    (tmp_path / "a.dat").write_bytes(GXF_SAVINGS[saving]((EXAMPLES / "vale-geoid.gxf").read_text()))
    ggxf_proj.import_grid(
        tmp_path / "a.dat",
        tmp_path / "a.ggxf",
        content="geoidModel",
        source_crs=7912,
        target_crs=5714,
    )
    assert ggxf_proj.sample(tmp_path / "a.ggxf", 36.6, -38.7)["geoidHeight"] == pytest.approx(
        31.8556
    )


@pytest.mark.parametrize(
    "name", ["my model, v2+final", "ジオイド", "Геоид 2020", "-x", "a'b\"c$(d)"]
)
@pytest.mark.slow
def test_any_name_of_a_file_or_folder(tmp_path, name):
    (folder := tmp_path / name).mkdir()
    ggxf_proj.export(
        shutil.copy(EXAMPLES / "vale-motion.yaml", folder / f"{name}.yaml"), folder / f"{name}.ggxf"
    )
    path, point, result = (
        folder / f"{name}.ggxf",
        (36.5, -39.25, 100, 2015),
        (36.5000004506, -39.2499988838, 100),
    )
    bundle = ggxf_proj.convert(path, folder)
    assert_close(in_cct(bundle, [[value] for value in point]), result)
    assert_close(ggxf_proj.Transformer.from_bundle(folder).transform(*point), result)
    assert cli("verify", path, "--bundle", folder, "--with", "cct").returncode == 0
    done = cli(
        "transform", path, stdin="36.5 -39.25 100 2015", GGXF_PROJ_CACHE=str(folder / "cache")
    )
    assert_close(map(float, done.stdout.split()), result)
    assert ggxf_proj.install(path, dir=folder / "data").trials[0].outcome == "used"
