# What stays compatible. `python -m tests.compatibility.surface` adds to it; nothing may leave.
Address: [0=host, 1=port, needs=2, plain]
Daemons: [0=net, 1=topology, 2=options, addresses, hosts, in_kernel, needs=2, plain, private, transmission,
  watcher]
Daemons.__enter__: [0=self, needs=1, plain]
Daemons.stop: [0=self, needs=1, plain]
Daemons.wait: [0=self, needs=1, plain]
InputError: [Exception]
MAX_MESSAGE: ['65507']
Options: [expect, listen, metrics, offload, peers, seed, status_dir, timeout, trace, wait]
Relay.stats: [0=self, needs=1, plain]
Relay.wait: [0=self, async, needs=1]
RunOptions: [0=input, 10=stay, 11=verbose, 12=warm_up, 13=samples, 1=output, 2=seed, 3=timeout, 4=overwrite,
  5=forward, 6=trace, 7=metrics_port, 8=status_dir, 9=offload, needs=0, plain]
RunOptions.check: [0=self, 1=topology, needs=2, plain]
Sink.__aiter__: [0=self, needs=1, plain]
Sink.stats: [0=self, needs=1, plain]
Sink.wait: [0=self, async, needs=1]
Source.finish: [0=self, async, needs=1]
Source.send: [0=self, 1=message, async, needs=2]
Source.stats: [0=self, needs=1, plain]
Source.wait: [0=self, async, needs=1]
Topology: [0=name, 10=key_file, 11=events, 12=discover, 13=scheme_options, 14=reported_layout, 1=nodes, 2=links,
  3=field, 4=rate, 5=scheme, 6=delays, 7=feedback, 8=edges, 9=mtu, needs=3, plain]
Topology.node: [0=self, 1=name, needs=2, plain]
Topology.with_traces_at: [0=self, 1=place_of, needs=2, plain]
TransferError: [Exception]
arcnc: [--plugin=, --version, needs=0]
arcnc check: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --delay=, --delays=every-hop,
  --delays=indexed, --delays=minimal, --downlink=, --draw=, --edges=all, --edges=flows, --edges=optimal, --fec=auto,
  --fec=off, --feedback=free, --feedback=paced, --field=, --jitter=, --json, --key-file=, --link-trace=, --loss=,
  --mtu=, --plugin=, --queue=, --rate=, --scheme-option=, --scheme=arcnc, --scheme=generations, --scheme=rlnc,
  --scheme=tree, --scheme=trees, --uplink=, needs=1]
arcnc compose: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --context=,
  --delay=, --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows,
  --edges=optimal, --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --image=, --input=,
  --jitter=, --key-file=, --link-trace=, --loss=, --mtu=, --plugin=, --queue=, --rate=, --samples, --scheme-option=,
  --scheme=arcnc, --scheme=generations, --scheme=rlnc, --scheme=tree, --scheme=trees, --seed=, --swarm, --timeout=,
  --uplink=, --warm-up=, --watch=, needs=1]
arcnc explain: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --delay=,
  --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows, --edges=optimal,
  --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --jitter=, --json, --key-file=, --link-trace=,
  --loss=, --mtu=, --plugin=, --queue=, --rate=, --scheme-option=, --scheme=arcnc, --scheme=generations, --scheme=rlnc,
  --scheme=tree, --scheme=trees, --seed=, --sink=, --steps=, --uplink=, needs=1]
arcnc keygen: [needs=1]
arcnc mininet: [--bandwidth=, --burst=, --cli, --congestion=auto, --congestion=fixed, --congestion=reno, --delay=,
  --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows, --edges=optimal,
  --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --forward=, --input=, --jitter=, --json,
  --key-file=, --link-trace=, --loss=, --metrics=, --mtu=, --no-offload, --output=, --overwrite, --plugin=,
  --queue=, --rate=, --samples, --scheme-option=, --scheme=arcnc, --scheme=generations, --scheme=rlnc, --scheme=tree,
  --scheme=trees, --seed=, --status-dir=, --timeout=, --trace, --uplink=, --verbose, --warm-up=, --watch=,
  -v, needs=1]
arcnc node: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --delay=, --delays=every-hop,
  --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows, --edges=optimal, --emulate=,
  --exit-with-parent, --expect=, --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --input=,
  --jitter=, --json, --key-file=, --link-peer=, --link-trace=, --listen-fd=, --listen=, --loss=, --metrics=,
  --mtu=, --news, --no-offload, --offload, --output=, --overwrite, --peer=, --plugin=, --private-network, --progress-fd=,
  --queue=, --quiet, --rate=, --report=, --samples=, --scheme-option=, --scheme=arcnc, --scheme=generations,
  --scheme=rlnc, --scheme=tree, --scheme=trees, --seed=, --status-dir=, --stay, --timeout=, --trace=, --uplink=,
  --wait=, --warm-up=, -q, needs=2]
arcnc report: [--json, --output=, --plugin=, needs=1]
arcnc run: [--bandwidth=, --burst=, --clock=real, --clock=virtual, --congestion=auto, --congestion=fixed, --congestion=reno,
  --containers, --delay=, --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all,
  --edges=flows, --edges=optimal, --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --forward=,
  --input=, --ipv6, --jitter=, --json, --key-file=, --link-trace=, --loss=, --metrics=, --mtu=, --no-offload,
  --output=, --overwrite, --plugin=, --queue=, --rate=, --samples, --scheme-option=, --scheme=arcnc, --scheme=generations,
  --scheme=rlnc, --scheme=tree, --scheme=trees, --seed=, --status-dir=, --timeout=, --trace, --uplink=, --verbose,
  --warm-up=, --watch=, -v, needs=1]
arcnc schemes: [--json, --plugin=, needs=0]
arcnc schemes check: [--json, --plugin=, --scheme-option=, --seed=, needs=1]
arcnc sim: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --delay=, --delays=every-hop,
  --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows, --edges=optimal, --fec=auto,
  --fec=off, --feedback=free, --feedback=paced, --field=, --jitter=, --jobs=, --json, --key-file=, --link-trace=,
  --loss=, --mtu=, --plugin=, --queue=, --rate=, --runs=, --scheme-option=, --scheme=arcnc, --scheme=generations,
  --scheme=rlnc, --scheme=tree, --scheme=trees, --seed=, --uplink=, needs=1]
arcnc status: [--graph, --host=, --interval=, --json, --plugin=, --port=, --status-dir=, --watch, needs=1]
arcnc sweep: [--cluster=, --jobs=, --json, --output=, --plugin=, --retry, --runs=, --testbed=local, --testbed=mininet,
  --testbed=processes, --testbed=simulator, --testbed=virtual, needs=1]
arcnc topo: [needs=0]
arcnc topo butterfly: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --delay=,
  --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows, --edges=optimal,
  --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --jitter=, --key-file=, --link-trace=,
  --loss=, --mtu=, --plugin=, --queue=, --rate=, --scheme-option=, --scheme=arcnc, --scheme=generations, --scheme=rlnc,
  --scheme=tree, --scheme=trees, --uplink=, needs=0]
arcnc topo combination: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno,
  --delay=, --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows,
  --edges=optimal, --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --jitter=, --key-file=,
  --link-trace=, --loss=, --mtu=, --plugin=, --queue=, --rate=, --scheme-option=, --scheme=arcnc, --scheme=generations,
  --scheme=rlnc, --scheme=tree, --scheme=trees, --uplink=, needs=2]
arcnc topo geometric: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --cyclic,
  --delay=, --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows,
  --edges=optimal, --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --jitter=, --key-file=,
  --link-trace=, --loss=, --mtu=, --nodes=, --plugin=, --queue=, --radius=, --rate=, --scheme-option=, --scheme=arcnc,
  --scheme=generations, --scheme=rlnc, --scheme=tree, --scheme=trees, --seed=, --sinks=, --uplink=, needs=0]
arcnc topo import: [--bandwidth-unit=, --bandwidth=, --burst=, --columns=, --congestion=auto, --congestion=fixed,
  --congestion=reno, --default-bandwidth=, --delay-unit=, --delay=, --delays=every-hop, --delays=indexed, --delays=minimal,
  --directed, --downlink=, --edges=all, --edges=flows, --edges=optimal, --ends=ids, --ends=places, --fec=auto,
  --fec=off, --feedback=free, --feedback=paced, --field=, --header, --jitter=, --key-file=, --link-trace=,
  --loss-unit=, --loss=, --mtu=, --no-header, --plugin=, --pos-unit=degrees, --pos-unit=km, --pos-unit=m, --queue=,
  --rate=, --scale=, --scheme-option=, --scheme=arcnc, --scheme=generations, --scheme=rlnc, --scheme=tree,
  --scheme=trees, --sinks=, --source=, --undirected, --uplink=, needs=1]
arcnc topo mesh: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --delay=,
  --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows, --edges=optimal,
  --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --hosts=, --jitter=, --key-file=, --link-trace=,
  --loss=, --mtu=, --plugin=, --queue=, --rate=, --scheme-option=, --scheme=arcnc, --scheme=generations, --scheme=rlnc,
  --scheme=tree, --scheme=trees, --uplink=, needs=0]
arcnc topo shuttle: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --delay=,
  --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows, --edges=optimal,
  --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --jitter=, --key-file=, --link-trace=,
  --loss=, --mtu=, --plugin=, --queue=, --rate=, --scheme-option=, --scheme=arcnc, --scheme=generations, --scheme=rlnc,
  --scheme=tree, --scheme=trees, --uplink=, needs=0]
arcnc topo sparsified: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --delay=,
  --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows, --edges=optimal,
  --extension, --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --jitter=, --key-file=,
  --link-trace=, --loss=, --mtu=, --plugin=, --queue=, --rate=, --scheme-option=, --scheme=arcnc, --scheme=generations,
  --scheme=rlnc, --scheme=tree, --scheme=trees, --uplink=, needs=2]
arcnc topo split: [--bandwidth=, --burst=, --congestion=auto, --congestion=fixed, --congestion=reno, --delay=,
  --delays=every-hop, --delays=indexed, --delays=minimal, --downlink=, --edges=all, --edges=flows, --edges=optimal,
  --fec=auto, --fec=off, --feedback=free, --feedback=paced, --field=, --jitter=, --key-file=, --link-trace=,
  --loss=, --mtu=, --output=, --overwrite, --plugin=, --port=, --queue=, --rate=, --scheme-option=, --scheme=arcnc,
  --scheme=generations, --scheme=rlnc, --scheme=tree, --scheme=trees, --uplink=, needs=1]
arcnc watch: [--host=, --listen=, --plugin=, --port=, --published=, --status-dir=, --watch=, needs=1]
arcnc_net.api: [Address, InputError, MAX_MESSAGE, Options, Relay, Sink, Source, Topology, TransferError, from_networkx,
  imports, load_topology, open_relay, open_sink, open_source, parse_topology, run, sweep]
arcnc_net.daemon.status: [imports]
arcnc_net.plugin: [Cargo, Channel, Coder, Controller, Draw, Field, Intake, Option, Outflow, Packet, PathEstimate,
  PeerError, Piece, Scheme, Seat, Subspace, Supply, Variant, load_plugin, new_subspace, register, symbol_unit]
arcnc_net.testbed.join: [imports]
arcnc_net.testbed.local: [RunOptions, imports, run_local]
arcnc_net.testbed.mininet: [Daemons, RunOptions, imports]
arcnc_net.testbed.table: [imports, print_table]
arcnc_net.topology.load: [imports, load_topology, parse_topology]
from_networkx: [0=graph, needs=1, plain]
json check: [advice, bound_bps, capacity_bps, coding_edges, coding_gain, cycles, cyclic, delays, edges, events,
  field, forced_zeros, idle_nodes, latency_floor_ms, layout, links, min_cuts, name, nodes, planned_arriving_bps,
  planned_bps, rate, scheme, sink_bounds_bps, source, trip_ms, unit_edges, used_edges, used_links]
json explain: [cut_short, edges, field, format, kernel_degrees, kind, name, rate, scheme, seed, sinks, steps,
  t_avg, t_max, w_avg]
json explain.edges.*: [edge, feeders, forced_zeros, head, tail]
json explain.sinks.*: [first_decoding_step]
json explain.steps.*: [frozen, kernels, sinks, step]
json explain.steps.*.kernels: ['f[e1]', 'f[e2]', 'k[e4,e7]', 'k[e5,e7]']
json explain.steps.*.sinks.*: [columns, rank_gain, term_rank, verdict]
json explain.steps.*.sinks.*.columns: [e3, e6, e8, e9]
json run: [advice, bound_bps, bytes, capacity_bps, changing, complete, content, data_bytes, dropped_datagrams,
  emulation, epochs, errors, feedback, field, format, host, idle, kernel_degrees, kind, layout, left_behind,
  missing, name, nodes, ok, planned_bps, rate, scheme, scheme_options, seed, session, sha256, sinks, start,
  steady, symbol_bytes, t_avg, t_max, testbed, topology, version, w_avg, warm_up_s, wire_bytes, wire_per_byte]
json run.emulation: [bandwidth, delay]
json run.epochs.*: [cause, epoch, rate, recovery_ms, sinks, started_ms]
json run.host: [limited, reasons]
json run.nodes.*: [arithmetic, clock, data_datagrams, drops, emulated, epochs, error, field, fingerprint, format,
  host, innovative, keyed, kind, layout, link_traces, links, node, offload, ok, process, role, scheme, scheme_options,
  seed, session, sink, source, state, timeline, version, wire_bytes, wire_curve]
json run.nodes.*.clock: [offset_ms, shared, uncertainty_ms]
json run.nodes.*.drops: [check, malformed, replay, send_error, socket_buffer, stranger, version]
json run.nodes.*.epochs.*: [cause, closed_step, edges, epoch, fault_ms, first_decoding_ms, first_decoding_step,
  first_release_ms, lanes, last_release_ms, links, position, rank, rate, singular, sinks, started_ms, steps,
  symbol_size]
json run.nodes.*.epochs.*.edges.*: [edge, growing, header_steps, headers, last_drawn_step, link, terms]
json run.nodes.*.host: [busy_seconds, late_max_ms, late_p50_ms, late_p90_ms, late_p99_ms, machine, processor_quota,
  processors, seconds, starved_seconds, unshaped_loopback, wake_ups]
json run.nodes.*.innovative: [bytes, packets]
json run.nodes.*.links.*: [fec_recovered, fec_sent, head, link, loss, lost_datagrams, min_rtt_ms, overflow_datagrams,
  rate_bps, received_datagrams, retransmissions, rtt_ms, sent_bytes, sent_datagrams, tail, up]
json run.nodes.*.process: [cpu_seconds, peak_rss_bytes]
json run.nodes.*.sink: [bytes, datagrams, goodput_bps, latency_ms, latency_quantiles_ms, offered_datagrams,
  path, series, sha256, size, verified, warm_up_s]
json run.nodes.*.sink.latency_ms: [count, max, mean, p50, p90, p99]
json run.nodes.*.sink.series: [bytes, interval_ms, latency_max_ms, latency_mean_ms, start_ms]
json run.nodes.*.source: [bytes, chunks, datagrams, dropped_datagrams, failed_sinks, first_entry_ms, intake_history,
  kind, lanes, left_behind, name, sha256, size, symbol_bytes, window]
json run.nodes.*.source.symbol_bytes: [chunk_heads, padding, payload, redundant]
json run.nodes.*.timeline.*: [cause, edge, epoch, event, link, ms, peer, rank, rate, session, step, term]
json run.nodes.*.wire_bytes: [control, framing, kernel_headers, repair, symbols]
json run.sinks.*: [bytes, clock_uncertainty_ms, datagrams, dropped_datagrams, error, first_decoding_ms, first_decoding_step,
  goodput_bps, latency_floor_ms, latency_ms, latency_parts_ms, latency_quantiles_ms, ok, path, sha256]
json run.sinks.*.latency_ms: [count, max, mean, p50, p90, p99]
json run.sinks.*.latency_parts_ms: [code, paths, rest, wire]
json run.start: [seconds, wire_bytes]
json run.symbol_bytes: [chunk_heads, padding, payload, redundant]
json run.wire_bytes: [control, framing, kernel_headers, repair, symbols]
json sim: [bounds, ci95, decoded, delays, field, format, kernel_degrees, kind, name, rate, runs, scheme, seed,
  sinks, success_by_step, t_avg, t_avg_variance, t_max, w_avg]
json sim.bounds: [coding_nodes, random_edges, rlnc_bits, rlnc_field, success_by_step, t_max_upper]
json sim.ci95: [decoded, t_avg, t_max, w_avg]
json sim.sinks.*: [ci95, first_decoding_step, singular_runs]
json status: [format, name, runs]
json status.runs.*: [missing, nodes, session]
json sweep: [format, kind, name, planned, runs, summary, testbed]
json sweep.summary.*: [bandwidth_bps, burst, ci95_high, ci95_low, congestion, delay_s, delays, downlink_bps,
  edges, family, fec, feedback, field, input, jitter_s, link_trace, loss, mean, measure, mtu, queue_bytes,
  queue_s, rate_limit, runs, scheme, size, testbed, topology, uplink_bps, warm_up_s]
load_topology: [0=path_or_name, 1=seed, needs=1, plain]
metrics: [arcnc_cpu_seconds_total=counter, arcnc_dropped_datagrams_total=counter, arcnc_epoch=gauge, arcnc_first_decoding_seconds=gauge,
  arcnc_first_decoding_step=gauge, arcnc_goodput_bits_per_second=gauge, arcnc_goodput_bytes_per_second=gauge,
  arcnc_info=gauge, arcnc_latency_seconds=summary, arcnc_link_fec_recovered_total=counter, arcnc_link_fec_sent_total=counter,
  arcnc_link_loss_ratio=gauge, arcnc_link_lost_datagrams_total=counter, arcnc_link_received_datagrams_total=counter,
  arcnc_link_retransmissions_total=counter, arcnc_link_rtt_seconds=gauge, arcnc_link_sent_bytes_total=counter,
  arcnc_link_sent_datagrams_total=counter, arcnc_link_up=gauge, arcnc_output_bytes_total=counter, arcnc_output_datagrams_total=counter,
  arcnc_peak_memory_bytes=gauge, arcnc_rank=gauge, arcnc_rate_symbols=gauge, arcnc_state=gauge, arcnc_steps=gauge,
  arcnc_wire_bytes_total=counter]
open_relay: [0=topology, 1=name, needs=2, plain]
open_sink: [0=topology, 1=name, needs=2, plain]
open_source: [0=topology, needs=1, plain]
parse_topology: [0=text, 1=origin, default_name, folder, needs=1, plain]
print_table: [0=report, 1=console, needs=1, plain]
run: [0=topology, needs=1, plain]
run_local: [0=topology, 1=options, 2=watcher, ipv6, needs=2, plain]
runs.csv: [bandwidth_bps, bound_bps, burst, bytes, capacity_bps, capacity_share, complete, congestion, data_bytes,
  delay_s, delays, downlink_bps, dropped_datagrams, edges, epochs, error, family, fec, feedback, field, first_decoding_ms,
  goodput_bps, host_limited, input, jitter_s, latency_code_ms, latency_floor_ms, latency_max_ms, latency_p50_ms,
  latency_p99_ms, latency_paths_ms, latency_rest_ms, latency_samples, latency_wire_ms, link_trace, loss, mtu,
  ok, overhead, overhead_chunk_heads, overhead_control, overhead_framing, overhead_kernel_headers, overhead_padding,
  overhead_redundant, overhead_repair, planned_bps, queue_bytes, queue_s, rate, rate_limit, report, scheme,
  seed, shortest_path_ms, singular_sinks, size, start_seconds, start_wire_bytes, steady_seconds, steady_wire_bytes,
  steady_wire_per_byte, steady_wire_per_byte_control, steady_wire_per_byte_framing, steady_wire_per_byte_kernel_headers,
  steady_wire_per_byte_repair, steady_wire_per_byte_symbols, symbol_chunk_heads_bytes, symbol_padding_bytes,
  symbol_payload_bytes, symbol_redundant_bytes, t_avg, t_max, testbed, topology, uplink_bps, w_avg, warm_up_s,
  wire_bytes, wire_control_bytes, wire_framing_bytes, wire_kernel_headers_bytes, wire_per_byte, wire_per_byte_control,
  wire_per_byte_framing, wire_per_byte_kernel_headers, wire_per_byte_repair, wire_per_byte_symbols, wire_repair_bytes,
  wire_symbols_bytes]
sinks.csv: [bandwidth_bps, burst, bytes, congestion, delay_s, delays, downlink_bps, dropped_datagrams, edges,
  family, fec, feedback, field, first_decoding_ms, first_decoding_step, goodput_bps, input, jitter_s, kernel_degree,
  latency_floor_ms, latency_max_ms, latency_p50_ms, latency_p99_ms, latency_samples, link_trace, loss, mtu,
  ok, queue_bytes, queue_s, rate_limit, scheme, seed, sink, size, testbed, topology, uplink_bps, warm_up_s]
summary.csv: [bandwidth_bps, burst, ci95_high, ci95_low, congestion, delay_s, delays, downlink_bps, edges,
  family, fec, feedback, field, input, jitter_s, link_trace, loss, mean, measure, mtu, queue_bytes, queue_s,
  rate_limit, runs, scheme, size, testbed, topology, uplink_bps, warm_up_s]
sweep: [0=file, needs=0, plain]
