from skate_assess.presentation.numbers import percent


def test_a_share_of_draws_never_rounds_to_certainty():
    assert [percent(p) for p in (0.004, 0.25, 0.996)] == ["under 1%", "25%", "over 99%"]
    assert [percent(p, symbols=True) for p in (0, 1)] == ["<1%", ">99%"]
    assert [percent(0, draws=n) for n in (99, 100)] == ["0%", "under 1%"]
