# yaml-language-server: $schema=topology.schema.json
# Internet2's Abilene backbone in 2005, from the Internet Topology Zoo: Knight, Nguyen, Falkner, Bowden
# and Roughan, "The Internet Topology Zoo", IEEE JSAC 29(9), 2011. Licence: CC BY 4.0,
# https://creativecommons.org/licenses/by/4.0/. Converted, with roles and delays added, by
#   arcnc topo import Abilene.gml --source "New York" --sinks "Seattle,Los Angeles,Houston"
name: Abilene
edges: flows
nodes:
  New York: {role: source, position: [-74.00597, 40.71427]}
  Chicago: {role: relay, position: [-87.65005, 41.85003]}
  Washington DC: {role: relay, position: [-77.03637, 38.89511]}
  Seattle: {role: sink, position: [-122.33207, 47.60621]}
  Sunnyvale: {role: relay, position: [-122.03635, 37.36883]}
  Los Angeles: {role: sink, position: [-118.24368, 34.05223]}
  Denver: {role: relay, position: [-104.9847, 39.73915]}
  Kansas City: {role: relay, position: [-94.62746, 39.11417]}
  Houston: {role: sink, position: [-95.36327, 29.76328]}
  Atlanta: {role: relay, position: [-84.38798, 33.749]}
  Indianapolis: {role: relay, position: [-86.15804, 39.76838]}
links:
  - {from: New York, to: Chicago, bidirectional: true, delay: 5.729ms}
  - {from: New York, to: Washington DC, bidirectional: true, delay: 1.642ms}
  - {from: Chicago, to: Indianapolis, bidirectional: true, delay: 1.317ms}
  - {from: Washington DC, to: Atlanta, bidirectional: true, delay: 4.36ms}
  - {from: Seattle, to: Sunnyvale, bidirectional: true, delay: 5.693ms}
  - {from: Seattle, to: Denver, bidirectional: true, delay: 8.206ms}
  - {from: Sunnyvale, to: Los Angeles, bidirectional: true, delay: 2.516ms}
  - {from: Sunnyvale, to: Denver, bidirectional: true, delay: 7.518ms}
  - {from: Los Angeles, to: Houston, bidirectional: true, delay: 11.034ms}
  - {from: Denver, to: Kansas City, bidirectional: true, delay: 4.459ms}
  - {from: Kansas City, to: Houston, bidirectional: true, delay: 5.21ms}
  - {from: Kansas City, to: Indianapolis, bidirectional: true, delay: 3.653ms}
  - {from: Houston, to: Atlanta, bidirectional: true, delay: 5.638ms}
  - {from: Atlanta, to: Indianapolis, bidirectional: true, delay: 3.438ms}
