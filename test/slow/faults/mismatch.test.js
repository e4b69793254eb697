// Without --check a mismatch may go unnoticed, but it may not crash, hang or leave its buffers.
import { expect } from 'chai';
import { tsmpi } from '../../support/command.js';
import { runProgram } from '../../support/faults.js';

const PROGRAM = `
  const GUARD = 4096;
  const fenced = [];
  /** An array between guard bytes. In every other case it is in the heap, where peers can reach it. */
  function array(length, Type = Float64Array) {
    const bytes = length * Type.BYTES_PER_ELEMENT + 2 * GUARD;
    const whole = (inHeap ? mpi.alloc(Uint8Array, bytes) : new Uint8Array(bytes)).fill(0x5a);
    fenced.push(whole);
    return new Type(whole.buffer, whole.byteOffset + GUARD, length).fill(1);
  }
  const CALLS = {
    bcast: (c, n, root, T) => c.bcast(array(n, T), root),
    reduce: (c, n, root, T, op) => c.reduce(array(n, T), array(n, T), op, root),
    allreduce: (c, n, _, T, op) => c.allreduce(array(n, T), array(n, T), op),
    reduceScatter: (c, n, _, T, op) => c.reduceScatter(array(3 * n, T), array(n, T), op),
    gather: (c, n, root, T) => c.gather(array(n, T), array(3 * n, T), root),
    scatter: (c, n, root, T) => c.scatter(array(3 * n, T), array(n, T), root),
    allgather: (c, n, _, T) => c.allgather(array(n, T), array(3 * n, T)),
    alltoall: (c, n, _, T) => c.alltoall(array(3 * n, T), array(3 * n, T)),
    iallreduce: (c, n, _, T, op) => c.iallreduce(array(n, T), array(n, T), op).wait(),
    barrier: (c) => c.barrier(),
  };
  const names = Object.keys(CALLS);
  const ODDITIES = {
    longer: (c, name, n) => CALLS[name](c, 3 * n, 0),
    shorter: (c, name, n) => CALLS[name](c, n / 2, 0),
    root: (c, name, n) => CALLS[name](c, n, 1),
    type: (c, name, n) => CALLS[name](c, n, 0, Int16Array),
    operator: (c, name, n) => CALLS[name](c, n, 0, undefined, mpi.MAXLOC),
    kind: (c, name, n) => CALLS[names[(names.indexOf(name) + 1) % names.length]](c, n, 0),
  };
  const component = process.env.COMPONENT;
  let inHeap = false, turn = 0;
  const report = { cases: 0, errors: 0, faults: [] };
  for (const name of names) for (const [oddity, callOddly] of Object.entries(ODDITIES)) {
    const n = [4, 600, 40000].filter((n) => world.explain(name, 8 * n).component === component)
      .find((_, index, all) => index === turn % all.length);
    if (n === undefined) continue;
    turn++;
    inHeap = report.cases % 2 === 0;
    const isOdd = rank === report.cases % 3;
    const comm = world.dup();
    // Half of the cases find the component's shared memory set up.
    if (report.cases++ % 4 < 2) CALLS[name](comm, n, 0);
    try {
      if (isOdd) callOddly(comm, name, n); else CALLS[name](comm, n, 0);
    } catch (error) {
      report.errors++;
      const label = name + ' ' + oddity + ' ' + n + ': ';
      if (!/^ERR_(MISMATCH|TRUNCATE|DEADLOCK)$/.test(error.code)) report.faults.push(label + error.stack);
      // A non-blocking collective has tags of its own, and leaves the others in step.
      if (!/Request/.test(error.stack) && !name.startsWith('i') && oddity !== 'kind') {
        try { comm.barrier(); report.faults.push(label + 'went on'); }
        catch ({ message }) { if (!/out of step/.test(message)) report.faults.push(label + message); }
      }
    }
    // A deadlock fails the ranks that wait here too.
    const request = world.ibarrier();
    while (!request.test()) try { request.wait(); } catch ({ code }) { if (code !== 'ERR_DEADLOCK') throw code; }
  }
  const isIntact = (whole) =>
    [whole.subarray(0, GUARD), whole.subarray(-GUARD)].every((guard) => guard.every((byte) => byte === 0x5a));
  if (!fenced.every(isIntact)) report.faults.push('a guard was overwritten');
  console.log(JSON.stringify(report));`;

const { components } = JSON.parse((await tsmpi(['info', '--json'])).stdout);
const COMPONENTS = components
  .filter(({ framework, available, wraps }) => framework === 'coll' && available && !wraps)
  .map(({ name }) => name)
  // It takes no call on one node.
  .filter((name) => name !== 'han');

for (const mode of [[], ['--threads']]) {
  describe(`mismatched collectives without --check ${mode}`, () => {
    const jobs = {};
    // Side by side, because they mostly sleep until a deadlock is found.
    before(() => {
      for (const name of COMPONENTS) {
        const list = [...new Set([name, 'nbc', 'basic'])].join();
        const flags = [...mode, '--mca', 'coll', list, '-x', `COMPONENT=${name}`];
        jobs[name] = runProgram(flags, 3, PROGRAM, {}, { timeout: 170_000 });
      }
    });
    for (const name of COMPONENTS) {
      it(`stay in their buffers and end on ${name}`, async () => {
        const { status, stdout, stderr } = await jobs[name];
        expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
        const reports = stdout.trim().split('\n').map(JSON.parse);
        expect(reports.flatMap(({ faults }) => faults)).to.deep.equal([]);
        expect(reports.reduce((sum, { errors }) => sum + errors, 0)).to.be.above(0);
      });
    }
  });
}
