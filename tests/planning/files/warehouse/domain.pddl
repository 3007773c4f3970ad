; ADL, derived predicates and costs.
(define (domain warehouse)
  (:requirements :adl :derived-predicates :action-costs)
  (:types bay crate - object fragile - crate)
  (:constants depot - bay)
  (:predicates (robot-in ?b - bay) (in ?c - crate ?b - bay) (loaded ?c - crate) (aisle ?a ?b - bay)
               (wired ?a ?b - bay) (closed ?b - bay) (powered ?b - bay) (dark ?b - bay) (padded))
  (:functions (total-cost) - number (length ?a ?b - bay) - number)
  (:derived (powered ?b - bay)
    (or (= ?b depot) (exists (?a - bay) (and (wired ?a ?b) (closed ?a) (powered ?a)))))
  (:derived (dark ?b - bay) (not (powered ?b)))
  (:action close-switch
    :parameters (?b - bay)
    :precondition (and (robot-in ?b) (not (closed ?b)))
    :effect (and (closed ?b) (increase (total-cost) 1)))
  (:action pad
    :precondition (robot-in depot)
    :effect (and (padded) (increase (total-cost) 1)))
  (:action load
    :parameters (?c - crate ?b - bay)
    :precondition (and (robot-in ?b) (in ?c ?b) (not (loaded ?c)))
    :effect (and (loaded ?c) (increase (total-cost) 1)))
  (:action drive
    :parameters (?a ?b - bay)
    :precondition (and (robot-in ?a) (or (aisle ?a ?b) (aisle ?b ?a)) (not (dark ?b))
                       (forall (?f - fragile) (imply (loaded ?f) (padded))))
    :effect (and (not (robot-in ?a)) (robot-in ?b) (increase (total-cost) (length ?a ?b))
                 (forall (?c - crate) (when (loaded ?c) (and (not (in ?c ?a)) (in ?c ?b)))))))
