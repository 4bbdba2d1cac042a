; Which one factor does the work of two shifts and a sum?
(declare-const k (_ BitVec 8))
(assert (forall ((x (_ BitVec 8)))
  (= (bvmul x k) (bvadd (bvshl x #x03) (bvshl x #x01)))))
(check-sat)
(get-value (k))
