(define (problem crater) (:domain rover)
  (:objects base crater - site)
  (:init (at base) (sunny base) (calm) (= (energy) 8) (= (span base crater) 7) (= (span crater base) 7))
  (:goal (sampled crater)))
