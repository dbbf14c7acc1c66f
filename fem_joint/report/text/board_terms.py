"""The terms of a board's failure rate in words, the same in the report and in the terminal."""

from ...reliability import BoardDuty, BoardRate


def board_terms(board: BoardDuty, rate: BoardRate) -> list[tuple[str, str, str]]:
    """Rows of (symbol, meaning, value) for the terms of IEC TR 62380."""
    terms = [
        ("πc", f"for {board.layers} layers", rate.pi_c),
        ("πL", f"for tracks of {board.track_mm:g} mm", rate.pi_l),
        ("φ", f"for {board.holes:,} holes and {rate.tracks:,g} tracks on {board.area_cm2:g} cm²", rate.phi),
    ]
    for phase, pi_t in zip(board.working, rate.pi_t_by_phase, strict=True):
        name = phase.name or "working"
        terms.append(("πt,i", f"{name}: {phase.air_c + phase.overheat_k:g} °C for {phase.share:g} of the year", pi_t))
    terms += [("πt", "their mean over the working time", rate.pi_t), ("D", "the duty factor, Σ πt τ", rate.duty_factor)]
    for cycling, pi_n in zip(board.cycling, rate.pi_n_by_cycling, strict=True):
        terms.append(
            ("πn,i", f"{cycling.name or 'cycling'}: {cycling.per_year:,g} cycles of {cycling.swing_k:g} K a year", pi_n)
        )
    terms += [
        ("F", "for cycling, 1 + 3e-3 Σ πn ΔT^0.68", rate.cycling_factor),
        ("Σλc", "of the connections, FIT", rate.connections_fit),
        ("K", "for environment and acceptance", board.environment_factor * board.acceptance_factor),
        ("λ", "standard: (5e-3 πt φ + Σλc) F, FIT", rate.standard_fit),
        ("λ", "duty: K (1.11e-3 φ + Σλc) D F, FIT", rate.duty_fit),
    ]
    return [(symbol, meaning, f"{value:,.5g}") for symbol, meaning, value in terms]
