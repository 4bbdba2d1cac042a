"""What a command does with its certificate: check it, and write it."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ehsp.base.errors import CertificateError, EhspError
from ehsp.base.output import format_suffix
from ehsp.cli import streams
from ehsp.kernels.work import Run
from ehsp.logic.instance import Subject

if TYPE_CHECKING:
    from ehsp.logic.refutation import Plays
    from ehsp.terms.certificate import Certificate


class Proof(NamedTuple):
    certificate: str | None = None
    layout: str | None = None
    verify: bool = False
    states_verdict: bool = False  # in the certificate's last comment, as QuAbS does


NO_PROOF = Proof()


def prove(subject: Subject, own: "Certificate | Plays", run: Run, proof: Proof) -> None:
    from ehsp.api.checking import check_in
    from ehsp.api.strategy import write_proof
    from ehsp.formats.certificates import SMT2, holds_proofs, holds_refutation
    from ehsp.logic.refutation import Plays

    path, layout, verify, states_verdict = proof
    if isinstance(own, Plays):
        if path and not holds_refutation(path, layout):
            streams.remark(f"{path} was not written: a false DQBF has a refutation, which goes to .aig or .aag")
            path = None
    elif path and format_suffix(path) == SMT2 and own.terms:
        # What is checked must be what is written.
        own = replace(own, gates=None)
    elif path and own.optimality and not holds_proofs(path, layout):
        streams.remark(f"{path} gets the strategy alone; the proof of the optimum goes to .aig, .aag or .smt2")
    if verify:
        try:
            check_in(run, subject, own)
        except CertificateError as error:
            raise EhspError(f"our own certificate is invalid, which is a fault in ehsp: {error}") from None
        streams.remark("the certificate is valid")
    if path:
        verdict = ["SAT" if not isinstance(own, Plays) and own.form.truth else "UNSAT"]
        with run.step("writing"):
            write_proof(own, path, layout, verdict * states_verdict, run)
