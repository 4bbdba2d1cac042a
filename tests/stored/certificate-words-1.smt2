(set-info :ehsp-certificate 1)
(set-info :ehsp-answer sat)
(set-info :ehsp-shared |?t_|)
; symbol ["a_b", "a|b"]
; symbol ["and_", "and"]
; word 2 a|b
; choices ["p", "q", "r"]
; word 5 and
; signed
(declare-const x (_ BitVec 32))
(declare-const a_b (_ BitVec 2))
(define-fun k () (_ BitVec 32)
 (let ((?t_5 (bvmul #b11111111111111111111111111111111 x)))
 (let ((?t_6 (bvadd #b00000000000000000000000000000101 ?t_5)))
 ?t_6)))
(define-fun and_ () (_ BitVec 5)
 #b11101)
(define-fun |?t1| () Bool
 (let ((?t_7 (= #b10 a_b)))
 ?t_7))
(exit)
