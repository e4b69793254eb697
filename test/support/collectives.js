import { conformance } from './conformance.js';
import { counting } from './ranks.js';

/** The settings that give a component every call that it takes, with its parameters by short name. */
export function only(component, params = {}, topology = 'sockets=1') {
  const prefix = `coll_${component.replaceAll('-', '_')}_`;
  const settings = Object.entries(params).map(([name, value]) => [prefix + name, value]);
  return { coll: `${component},basic`, mpi_topology: topology, ...Object.fromEntries(settings) };
}

export function conforms(component, operations, { ranks = 5, topology, ...params } = {}) {
  // The ranks of a `describeOnRanks` in the same file come through here too.
  if (globalThis.describe === undefined) return;
  const mca = only(component, params, topology);
  const title = `${component} on ${ranks} ranks, ${mca.mpi_topology}, ${JSON.stringify(params)},`;
  conformance('coll', title, { component, operations, ranks, mca });
}

/**
 * Runs `call` and returns how far each counter that begins with `prefix` moved: `each[name]` by
 * rank, and `total[name]` over all.
 */
export function measure(comm, prefix, call) {
  const all = comm.values.allgather(counting(call));
  const names = Object.keys(all[0]).filter((name) => name.startsWith(prefix));
  const each = Object.fromEntries(
    names.map((name) => [name.slice(prefix.length), all.map((moved) => moved[name])]),
  );
  const total = Object.fromEntries(
    Object.entries(each).map(([name, counts]) => [name, counts.reduce((a, b) => a + b)]),
  );
  return { each, total };
}

/**
 * How many calls rank 0 completes while the last rank makes none. The last rank holds back until
 * `expected` are done, and then for long enough that one more would show.
 */
export function leadOfRoot(comm, expected, call) {
  const last = comm.size - 1;
  const note = new Int32Array(1);
  let lead = 0;
  if (comm.rank === last) {
    for (; lead < expected; lead++) comm.recv(note, 0);
    for (const end = Date.now() + 50; Date.now() < end;) {
      if (comm.iprobe(0)) lead = expected + 1;
    }
  }
  for (let calls = 0; calls <= expected; calls++) {
    call();
    if (comm.rank === 0) comm.send(note, last);
  }
  if (comm.rank === last) comm.recv(note, 0);
  return comm.values.allgather(lead)[last];
}
