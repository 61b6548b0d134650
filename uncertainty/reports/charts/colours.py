"""The colours, line styles and markers that charts and worksheets share."""

# The colours of Okabe and Ito, which stay apart for colour-blind readers. Line styles repeat them for grey print.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
LINE_STYLES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "D", "^", "v", "P", "<", ">")
INK, MUTED, FAINT = "#1f2933", "#5c6670", "#e2e6ea"


def colour_and_style(number: int) -> tuple[str, str]:
    """Return the colour and the line style of the series with this number, which are the same in every chart."""
    return PALETTE[number % len(PALETTE)], LINE_STYLES[number % len(LINE_STYLES)]
