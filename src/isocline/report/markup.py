"""Markdown and code as HTML."""

import html
import re
from collections.abc import Mapping, Sequence
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.common.utils import escapeHtml
from markdown_it.token import Token
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from isocline.report.mathml import typeset

_TEX_IN_HTML = re.compile(r'<span class="tex">\$(.*?)\$</span>', re.DOTALL)
_OPTION = re.compile(r"(?<![\w-])--[a-z][a-z-]{1,24}")
_LINK = re.compile(r"</?a\b[^>]*>")
_PYTHON, _COLOURS = PythonLexer(), HtmlFormatter(nowrap=True)


def block(markdown: str, attachments: Mapping[str, Mapping[str, str]] | None = None) -> str:
    return contain_tables(_MARKDOWN.render(markdown, {"attachments": attachments or {}}))


def inline(markdown: str) -> str:
    return str(_MARKDOWN.renderInline(markdown))


def code(source: str) -> str:
    coloured = highlight(source, _PYTHON, _COLOURS)
    return f"<pre><code>{coloured.rstrip()}</code></pre>"


def typeset_html(markup: str) -> str:
    """Typeset the mathematics that `isocline.notebook.tables` left as TeX."""
    return _TEX_IN_HTML.sub(lambda match: typeset(html.unescape(match[1])), markup)


def contain_tables(markup: str) -> str:
    """Let a table that is too wide scroll by itself, and not widen the page."""
    opened = re.sub(r"<table\b", '<div class="scroll" tabindex="0"><table', markup)
    return opened.replace("</table>", "</table></div>")


def plain(markup: str) -> str:
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


def unlinked(markup: str) -> str:
    return _LINK.sub("", markup)


def slug(text: str) -> str:
    return "-".join(re.findall(r"[^\W_]+", text.lower()))


def _math(_: object, tokens: Sequence[Token], at: int, *__: object) -> str:
    return typeset(tokens[at].content, display=tokens[at].type != "math_inline")


def _text(_: object, tokens: Sequence[Token], at: int, *__: object) -> str:
    """An option is kept on one line, so that it can be copied."""
    return _OPTION.sub(r'<span class="option">\g<0></span>', escapeHtml(tokens[at].content))


def _image(_: object, tokens: Sequence[Token], at: int, __: object, env: dict[str, Any]) -> str:
    """An image pasted into the cell. Any other is on the network, or not in the report."""
    name = str(tokens[at].attrs["src"]).removeprefix("attachment:")
    alt = html.escape(tokens[at].content)
    for kind, content in env.get("attachments", {}).get(name, {}).items():
        return f'<img src="{html.escape(f"data:{kind};base64,{content}")}" alt="{alt}">'
    return alt


_MARKDOWN = (
    MarkdownIt()
    .enable(["table", "strikethrough"])
    .use(dollarmath_plugin, allow_labels=False, double_inline=True)
    .use(amsmath_plugin)
)
for _rule in ("math_inline", "math_inline_double", "math_block", "amsmath"):
    _MARKDOWN.add_render_rule(_rule, _math)
_MARKDOWN.add_render_rule("text", _text)
_MARKDOWN.add_render_rule("image", _image)
