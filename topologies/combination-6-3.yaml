# yaml-language-server: $schema=topology.schema.json
# Six relays, and a sink for each three of them.
name: combination-6-3
nodes:
  s: {role: source}
  v1: {role: relay}
  v2: {role: relay}
  v3: {role: relay}
  v4: {role: relay}
  v5: {role: relay}
  v6: {role: relay}
  r1: {role: sink}
  r2: {role: sink}
  r3: {role: sink}
  r4: {role: sink}
  r5: {role: sink}
  r6: {role: sink}
  r7: {role: sink}
  r8: {role: sink}
  r9: {role: sink}
  r10: {role: sink}
  r11: {role: sink}
  r12: {role: sink}
  r13: {role: sink}
  r14: {role: sink}
  r15: {role: sink}
  r16: {role: sink}
  r17: {role: sink}
  r18: {role: sink}
  r19: {role: sink}
  r20: {role: sink}
links:
  - {from: s, to: v1}
  - {from: s, to: v2}
  - {from: s, to: v3}
  - {from: s, to: v4}
  - {from: s, to: v5}
  - {from: s, to: v6}
  - {from: v1, to: r1}
  - {from: v2, to: r1}
  - {from: v3, to: r1}
  - {from: v1, to: r2}
  - {from: v2, to: r2}
  - {from: v4, to: r2}
  - {from: v1, to: r3}
  - {from: v2, to: r3}
  - {from: v5, to: r3}
  - {from: v1, to: r4}
  - {from: v2, to: r4}
  - {from: v6, to: r4}
  - {from: v1, to: r5}
  - {from: v3, to: r5}
  - {from: v4, to: r5}
  - {from: v1, to: r6}
  - {from: v3, to: r6}
  - {from: v5, to: r6}
  - {from: v1, to: r7}
  - {from: v3, to: r7}
  - {from: v6, to: r7}
  - {from: v1, to: r8}
  - {from: v4, to: r8}
  - {from: v5, to: r8}
  - {from: v1, to: r9}
  - {from: v4, to: r9}
  - {from: v6, to: r9}
  - {from: v1, to: r10}
  - {from: v5, to: r10}
  - {from: v6, to: r10}
  - {from: v2, to: r11}
  - {from: v3, to: r11}
  - {from: v4, to: r11}
  - {from: v2, to: r12}
  - {from: v3, to: r12}
  - {from: v5, to: r12}
  - {from: v2, to: r13}
  - {from: v3, to: r13}
  - {from: v6, to: r13}
  - {from: v2, to: r14}
  - {from: v4, to: r14}
  - {from: v5, to: r14}
  - {from: v2, to: r15}
  - {from: v4, to: r15}
  - {from: v6, to: r15}
  - {from: v2, to: r16}
  - {from: v5, to: r16}
  - {from: v6, to: r16}
  - {from: v3, to: r17}
  - {from: v4, to: r17}
  - {from: v5, to: r17}
  - {from: v3, to: r18}
  - {from: v4, to: r18}
  - {from: v6, to: r18}
  - {from: v3, to: r19}
  - {from: v5, to: r19}
  - {from: v6, to: r19}
  - {from: v4, to: r20}
  - {from: v5, to: r20}
  - {from: v6, to: r20}
