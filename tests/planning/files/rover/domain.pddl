; Durative actions and numeric fluents.
(define (domain rover)
  (:types site)
  (:predicates (at ?s - site) (sunny ?s - site) (calm) (drilling) (sampled ?s - site))
  (:functions (energy) (span ?a ?b - site))
  (:durative-action roll
    :parameters (?a ?b - site)
    :duration (= ?duration (* 10 (span ?a ?b)))
    :condition (and (at start (at ?a)) (at start (>= (energy) (span ?a ?b))) (over all (calm)))
    :effect (and (at start (not (at ?a))) (at start (decrease (energy) (span ?a ?b))) (at end (at ?b))))
  (:durative-action bask
    :parameters (?s - site)
    :duration (= ?duration (- 10 (energy)))
    :condition (over all (and (at ?s) (sunny ?s)))
    :effect (at end (increase (energy) ?duration)))
  (:durative-action drill
    :parameters (?s - site)
    :duration (and (>= ?duration 1) (<= ?duration 5))
    :condition (and (over all (at ?s)) (over all (drilling)) (at end (>= (energy) 0)))
    :effect (and (at start (drilling)) (at start (decrease (energy) 2))
                 (at end (not (drilling))) (at end (sampled ?s)))))
