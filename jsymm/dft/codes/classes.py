"""What happens to each setting of a template. Every setting of pw.x and VASP has one class.

- `kept` does not depend on the cell, and is copied.
- `scaled` counts something in the whole cell, and grows with it.
- `by_species` belongs to a species or an atom, and follows it to its new number.
- `along_c` refers to the third cell vector. It is copied if the supercell keeps that vector and
  the atoms' heights, and refused otherwise.
- `rewritten` describes the cell or the spins, which the plan writes itself.
- `dropped` belongs to the template's own state, cell or files. It is left out, and named.
- `refused` changes the energy and cannot be carried over.

A setting that is in no class is copied, and named.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from jsymm.dft.codes.templates import replaced_notes
from jsymm.errors import JsymmError, Note, some


class Classes(NamedTuple):
    """For each class, the patterns of its names, parted by spaces."""

    kept: str
    scaled: str
    by_species: str
    along_c: str
    rewritten: str
    dropped: str
    refused: str

    def of(self, name: str) -> str:
        """The class of a setting, or "unknown"."""
        fitting = (k for k, x in self._asdict().items() if re.fullmatch("|".join(x.split()), name))
        return next(fitting, "unknown")

    def notes(self, names: Iterable[str], keeps_c: bool, also_dropped: Iterable[str]) -> list[Note]:
        """The notes on a template with these settings, or the refusal of one of them."""
        kinds = {name: self.of(name) for name in names}
        for name, kind in kinds.items():
            if kind == "refused":
                raise JsymmError(
                    f"its {name} cannot be carried over to the plan's cell and spins. Remove it."
                )
            if kind == "along_c" and not keeps_c:
                raise JsymmError(
                    f"its {name} refers to its third cell vector and the heights of its atoms, "
                    "which the plan's cell does not keep. Plan from the template's own structure, "
                    "with a --supercell such as '2 2 1'."
                )
        dropped = [name for name, kind in kinds.items() if kind == "dropped"]
        unknown = [name for name, kind in kinds.items() if kind == "unknown"]
        message = (
            f"jsymm does not know {some(unknown, 30)}, and copies them as they are. Check that "
            "they depend neither on the cell nor on the spins."
        )
        copied = [Note("settings-unknown", message)] if unknown else []
        return replaced_notes([*dropped, *also_dropped]) + copied


ESPRESSO = Classes(
    kept=r"""title verbosity wf_collect iprint tstress tprnfor prefix lkpoint_dir max_seconds
        disk_io pseudo_dir outdir wfcdir ecut(wfc|rho|fock|vcut) nosym nosym_evc noinv no_t_rev
        occupations degauss smearing ecfixed qcutz q2sigma input_dft ace exx_fraction
        screening_parameter exxdiv_treatment x_gamma_extrapolation localization_thr
        lda_plus_u(_kind)? u_projection_type report vdw_corr london(_s6|_rcut)? dftd3_\w+ ts_vdw\w*
        xdm\w* mbd_vdw spline_ps lambda (electron|exx)_maxstep conv_thr\w* adaptive_thr mixing_\w+
        diago\w+ tqr real_space starting(pot|wfc) starting_spin_angle assume_isolated""",
    scaled=r"nbnd tot_charge tot_magnetization nqx[123]",
    by_species=r"""hubbard_(u|j0?|alpha|beta|occ)(_back)? starting_(charge|ns_eigenvalue)
        london_(c6|rvdw) l1?back backall reserv\w*""",
    along_c=r"""tefield dipfield edir emaxpos eopreg eamp gate zgate relaxz block\w*
        esm_(bc|w|efield|nfit) assume_isolated=(2D|ESM)""",
    rewritten=r"""ibrav celldm [abc] cos(ab|ac|bc) nat ntyp space_group uniqueb origin_choice
        rhombohedral nspin noncolin starting_magnetization angle[12] calculation restart_mode
        force_symmorphic""",
    dropped=r"""nr[123]s? use_all_frac lspinorb lforcet constrained_magnetization
        fixed_magnetization scf_must_converge nstep dt (etot|forc)_conv_thr &ions &cell""",
    refused=r"""lelfield lberry lorbm gdir nppstr nberrycyc efield\w* twochem \w+_cond lfcp trism
        l?gcscf\w* one_atom_occupations sic_\w+ pol_type sci_[vc]b dmft\w* ensemble_energies
        hubbard_v hubbard_parameters nextffield b_field &fcp &rism OCCUPATIONS CONSTRAINTS
        ATOMIC_(FORCES|VELOCITIES) ADDITIONAL_K_POINTS SOLVENTS TOTAL_CHARGE""",
)

VASP = Classes(
    kept=r"""SYSTEM PREC(FOCK)? EN(CUT|AUG|INI)(FOCK)? ADDGRID LREAL LASPH LMAX(MIX|PAW|TAU|FOCK\w*)
        LMIXTAU GGA(_COMPAT)? METAGGA XC LIBXC\w+ VOSKOWN AEXX AGGA[XC] ALDA[XC] AMGGA[XC] HFSCREEN
        HFRCUT LHFCALC LTHOMAS PARAM[12] ZAB_VDW LUSE_VDW [BC]PARAM IVDW LVDW\w*
        VDW_(S6|S8|SR|A1|A2|D) VDW_(CN)?RADIUS LDAU(TYPE|PRINT)? ISMEAR SIGMA EFERMI KSPACING KGAMMA
        ISYM SYMPREC EDIFF NELM(IN|DL)? I?ALGO LDIAG TIME [AB]MIX(_MAG)? AMIN IMIX MAXMIX INIMIX
        MIXPRE WC WEIMIN INIWAV NSIM NCORE [NK]PAR LPLANE LSCALAPACK LSCALU NWRITE NEDOS EM(IN|AX)
        LORBIT LORBMOM L(WAVE|CHARG|VTOT|VHAR|ELF|AECHG|H5) EPSILON I_CONSTRAINED_M LAMBDA""",
    scaled=r"NBANDS NELECT NUPDOWN",
    by_species=r"LDAU[LUJ] RWIGS ROPT POMASS ZVAL VCA VDW_(C6|R0|ALPHA)(AU)?",
    along_c=r"LDIPOL IDIPOL DIPOL EFIELD LMONO",
    rewritten=r"MAGMOM M_CONSTR ISPIN LNONCOLLINEAR NSW IBRION",
    dropped=r"""NG[XYZ]F? SAXIS LSORBIT ISTART ICHARG NKRED[XYZ]? (ODD|EVEN)ONLY ISIF EDIFFG POTIM
        NFREE SMASS TE(BEG|END) MDALGO LANGEVIN_\w+ PSTRESS LPARD IBAND KPUSE LOPTICS LEPSILON""",
    refused=r"""FER(WE|DO) LSPIRAL QSPIRAL LZEROZ EFIELD_PEAD LCALC(EPS|POL) IMAGES ML_LMLFF
        ICORELEVEL CL[NLZ]T? OCCEXT BEXT""",
)
