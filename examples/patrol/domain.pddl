(define (domain patrol)
  (:requirements :strips :typing)
  (:types site)
  (:predicates (at ?s - site) (track ?from ?to - site) (visited ?s - site))

  (:action drive
    :parameters (?from ?to - site)
    :precondition (and (at ?from) (track ?from ?to))
    :effect (and (not (at ?from)) (at ?to) (visited ?to))))
