"""The picture of what was read, and several files on the command line."""

from matplotlib import pyplot

from isocline import load_study
from isocline.cli import main
from isocline.figures.reading import as_read


def drawn(ax):
    return [list(zip(*line.get_data(), strict=True)) for line in ax.lines]


def test_a_panel_per_culture_of_every_group(save):
    table = save("food,day,$A^$\n$l^$,0,1\n$l^$,1,2\nh,0,3\nh,1,5\n")
    figure = as_read(load_study(table, by="food"))
    figure.canvas.draw()
    assert [drawn(ax) for ax in figure.axes] == [[[(0, 1), (1, 2)]], [[(0, 3), (1, 5)]]]
    pyplot.close(figure)


def test_starts_and_outcomes_of_a_response(save):
    figure = as_read(load_study(save("initial_A,initial_B,final_A\n2,0,9\n3,4,7\n")))
    assert [drawn(ax) for ax in figure.axes] == [[[(2, 0)], [(3, 4)]], [[(2, 9)], [(3, 7)]]]
    pyplot.close(figure)


def test_the_picture_replaces_no_file(cases, tmp_path, capsys):
    picture = tmp_path / "read.png"
    command = ["check", str(cases / "side_by_side.csv"), "--plot"]
    assert main([*command, str(picture)]) == 0
    assert picture.read_bytes().startswith(b"\x89PNG")
    picture.write_text("mine")
    assert (main([*command, str(picture)]), picture.read_text()) == (2, "mine")
    assert main([*command, str(tmp_path / "read.doc")]) == 2
    assert ".png, .pdf or .svg" in capsys.readouterr().err


def test_a_project_keeps_all_its_files(save, tmp_path):
    paths = [str(save(f"day,A\n0,{n}\n1,9\n", f"jar{n}.csv")) for n in (1, 2)]
    assert main(["new", str(tmp_path / "project"), *paths]) == 0
    assert load_study(tmp_path / "project" / "study.toml").sha256 == load_study(paths).sha256
