nodes: {s: {role: source}, r: {role: sink}}
links: [{from: s, to: r}]
