(define (domain rover)
  (:requirements :typing :durative-actions :numeric-fluents)
  (:types site)
  (:constants base - site)
  (:predicates (at ?s - site) (track ?from ?to - site) (photographed ?s - site))
  (:functions (charge))

  (:durative-action drive
    :parameters (?from ?to - site)
    :duration (= ?duration 10)
    :condition (and (at start (at ?from)) (at start (>= (charge) 30)) (over all (track ?from ?to)))
    :effect (and (at start (not (at ?from))) (at end (at ?to)) (at end (decrease (charge) 30))))

  (:durative-action photograph
    :parameters (?s - site)
    :duration (= ?duration 2)
    :condition (over all (at ?s))
    :effect (at end (photographed ?s)))

  (:durative-action recharge
    :parameters ()
    :duration (= ?duration 60)
    :condition (over all (at base))
    :effect (at end (assign (charge) 100))))
