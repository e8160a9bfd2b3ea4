from torchnorms.experiment.printout import table


def test_a_wide_table_cuts_no_estimate_and_no_word():
    row = ["for the poorest", *["0.17 (0.16 to 0.18)"] * 4, "hunter>forager=-2.28, a>b=+1.00"]
    text = table(["name", "a", "b", "c", "d", "best norm"], [row])
    assert text.count(row[1]) == 4
    assert {"poorest", "hunter>forager=-2.28,", "a>b=+1.00"} <= set(text.split())
