def tabulated_operator(rank, q, spins):
    """The classical Stevens operators, from the table of Rudowicz, J. Phys. C 18, 1415 (1985)."""
    x, y, z = spins.T
    r = x * x + y * y + z * z
    axial = {
        2: [3 * z**2 - r, z, 1],
        4: [35 * z**4 - 30 * r * z**2 + 3 * r**2, 7 * z**3 - 3 * r * z, 7 * z**2 - r, z, 1],
        6: [
            231 * z**6 - 315 * r * z**4 + 105 * r**2 * z**2 - 5 * r**3,
            33 * z**5 - 30 * r * z**3 + 5 * r**2 * z,
            33 * z**4 - 18 * r * z**2 + r**2,
            11 * z**3 - 3 * r * z,
            11 * z**2 - r,
            z,
            1,
        ],
    }
    planar = (x + 1j * y) ** abs(q)
    return axial[rank][abs(q)] * (planar.imag if q < 0 else planar.real)
