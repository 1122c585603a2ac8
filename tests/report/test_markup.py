from isocline.report import markup
from isocline.report.mathml import typeset


def test_mathematics_is_typeset_in_prose_displays_and_tables():
    html = markup.block("$a$ and\n$$\\frac{b}{c} \\tag{7}$$\n\n| $d$ |\n|---|\n| $e<f$ |")
    assert html.count("<math") == 4
    assert "<mfrac>" in html
    assert "(7)" in html
    assert "<mo>&lt;</mo>" in html
    assert not {"$", "\\"} & set(html)


def test_text_inside_mathematics_stays_text():
    assert "<script>" not in typeset(r"\text{<script>}")


def test_unreadable_tex_is_shown_as_such():
    assert typeset(r"\left( <a") == '<code class="bad-tex">\\left( &lt;a</code>'


def test_bold_letters_do_not_rely_on_mathvariant():
    assert "𝐍" in typeset(r"\mathbf{N}")


def test_a_remote_image_is_not_fetched():
    assert markup.inline("![a plot](https://example.org/plot.png)") == "a plot"


def test_signs_and_brackets_are_set_as_in_tex():
    assert typeset("(-a) - b").count('form="prefix"') == 1
    assert typeset(r"J = \begin{pmatrix} a \\ b \end{pmatrix}").count('stretchy="true"') == 2
    assert typeset(r"r \ln N").count("<mspace") == 2
    assert "\\" not in typeset(r"\arg\lambda")
    assert "<mtext>d</mtext>" in typeset(r"\mathrm{d}t")


def test_an_option_is_not_broken_across_lines():
    found = markup.inline(r"a--b \<i\> --transfer-every")
    assert found == 'a--b &lt;i&gt; <span class="option">--transfer-every</span>'
