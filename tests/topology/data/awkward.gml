# An invented network with the faults of published ones.
Creator "a map tracer"
graph [
  label "Awkward"
  Note "see [1] # not a comment"
  node [
    id 0
    label "Paris"
    Longitude 2.35
    Latitude 48.86
  ]
  node [
    id 1
    label "London"
    Longitude -0.13
    Latitude 51.51
  ]
  node [ id 2 label "Paris" Longitude 2.35 Latitude 48.86 ]
  node [ id 3 label "Liège/Luik" Longitude 5.57 Latitude 50.63 ]
  node [ id 4 label "None" hyperedge 1 ]
  node [ id 5 label "" ]
  node [ id 6 label "R&amp;D, Inc." Internal 0 ]
  node [ id 7 label "NO" ]
  edge [ source 0 target 1 id "e0" ]
  edge [ source 0 target 1 id "e1" ]
  edge [ source 0 target 2 ]
  edge [ source 2 target 3 ]
  edge [ source 3 target 3 ]
  edge [ source 3 target 4 ]
  edge [ source 4 target 1 ]
  edge [ source 4 target 6 ]
  edge [ source 5 target 6 ]
]
