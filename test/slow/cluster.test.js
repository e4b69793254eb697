import { readdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'chai';
import { TASKS } from '../pool/support.js';
import { project, ROOT } from '../support/command.js';
import { makeHosts, outputOf, untilPrinted } from '../support/hosts.js';
import { SEED } from '../support/seed.js';

const PRELUDE = `
  import { existsSync } from 'node:fs';
  import { counters, init } from 'tsmpi';
  const world = await init();
  const { rank, size } = world;
  const word = new Int32Array(1);
  const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  const show = (value) => rank === 0 && console.log(JSON.stringify(value));
  const report = async (action) => {
    try { await action(); console.log('done'); } catch (error) { console.log(error.code, error.message); }
  };
`;
const HAN = ['barrier', 'bcast', 'reduce', 'allreduce', 'gather', 'scatter', 'allgather'];
const MANY_LEADERS = { coll_han_slice_size: 0 };
const REDUCE_SCATTER = { coll_han_allreduce_algorithm: 'reduce_scatter' };

describe('hosts under hydra', () => {
  let hosts;
  before(async () => (hosts = await makeHosts(3)));
  after(() => hosts?.close());

  function begin(layout, ranks, body, mca) {
    const cwd = project({ 'main.mjs': PRELUDE + body });
    return { cwd, ...hosts.start(layout, ranks, ['main.mjs'], { cwd, mca, timeout: 100_000 }) };
  }

  it("carry Gravel's puts and gets round a ring that leaves its node twice", async () => {
    const body = `
      const { Gravel } = await import('tsmpi/gravel');
      const gravel = Gravel.open(world);
      const [left, right] = [(rank + size - 1) % size, (rank + 1) % size];
      const [data, written, read] = [0, 1, 2].map(() => gravel.register(new Int32Array(1 << 18)));
      data.forEach((_, at) => (data[at] = at * size + rank));
      const arrival = gravel.postReceiveBuffer(written, left);
      const taken = gravel.postSendBuffer(data, right);
      const target = gravel.waitReceiveBuffer(right);
      const source = gravel.waitSendBuffer();
      for (const tile of [data.subarray(0, 5), data.subarray(5)]) target.iput(tile);
      source.get(read);
      target.finish();
      source.finish();
      await Promise.all([arrival, taken]);
      const isRight = (array) => array.every((value, at) => value === at * size + left);
      show(world.values.allgather([isRight(written), isRight(read), counters().gravel_bytes_far >> 20]));`;
    const output = await outputOf(begin('a:2,b:1', 3, body));
    expect(JSON.parse(output)).to.deep.equal([1, 1, 2].map((far) => [true, true, far]));
  });

  const SUITES = [
    ['btl', 'a:1,b:1', 2, { component: 'tcp' }],
    ['pml', 'a:1,b:2', 3, { component: 'coop' }],
    [
      'pml',
      'a:2,b:1',
      3,
      { component: 'ob1', buffers: 'heap' },
      { pml: 'ob1', btl: 'self,pvas,hca-loopback,tcp' },
    ],
    ['osc', 'a:2,b:1', 3, { component: 'messages' }],
    ['coll', 'a:2,b:1,c:2', 5, { component: 'han' }],
    // Many leaders at every size, on nodes whose ranks are neighbours and then are not.
    ['coll', 'a:2,b:3', 5, { component: 'han', operations: HAN.slice(1, 4) }, MANY_LEADERS],
    ['coll', 'a:1,b:1', 5, { component: 'han', operations: HAN }, MANY_LEADERS],
    ['coll', 'a:3,b:3', 6, { component: 'han', operations: ['allreduce'] }, REDUCE_SCATTER],
  ];
  for (const [suite, layout, ranks, options, mca] of SUITES) {
    it(`pass the ${suite} suite with ${ranks} ranks as ${layout}`, async () => {
      const args = [
        join(ROOT, 'dist', 'conformance.js'),
        suite,
        JSON.stringify({ ...options, sample: SEED }),
      ];
      const job = hosts.start(layout, ranks, args, { mca });
      expect(await outputOf(job)).to.include(`${options.component} did the work`);
    });
  }

  for (const [layout, ranks] of Object.entries({ 'a:1,b:3': 4, 'a:2,b:1,c:3': 6 })) {
    it(`reach CG's published value as ${layout}`, async () => {
      const args = ['--import', 'tsmpi/typescript', 'examples/cg/main.ts', 'S'];
      const output = await outputOf(hosts.start(layout, ranks, args));
      expect(output).to.include(`ranks: ${ranks}`).and.include('Verification successful');
    });
  }

  it('run a map on a pool over their ranks, which cannot share arrays', async () => {
    const args = ['--import', 'tsmpi/typescript', 'examples/primes/main.ts'];
    expect(await outputOf(hosts.start('a:1,b:2,c:1', 4, args))).to.include('1270607 primes');
    const body = `
      const pool = await (await import('tsmpi/pool')).poolOver(world, ${JSON.stringify(TASKS)});
      if (pool) await report(() => pool.alloc(Int8Array, 1));
      if (pool) show((await pool.run('fill', [new Uint8Array(3e6), 7])).at(-1));`;
    expect(await outputOf(begin('a:1,b:1', 2, body))).to.match(/^ERR_COMM .*one node.*\n7\n$/);
  });

  for (const [seed, pml] of ['coop', 'adaptive-eager', 'near-optimal', 'champion'].entries()) {
    it(`run a random program under pml/${pml}`, async () => {
      const [steps, mostBytes, seconds] = [150, 1 << 20, 60];
      const program = ['scripts/stress/rank.ts', seed, steps, mostBytes, seconds].map(String);
      const job = hosts.start('a:2,b:2', 4, ['--import', 'tsx', ...program], { mca: { pml } });
      expect(await outputOf(job)).to.include(`completed ${steps} steps`);
    });
  }

  const PRESETS = readdirSync(join(ROOT, 'configs'))
    .filter((file) => file.endsWith('.yaml') && !/^(minimal|portable)\./.test(file))
    .map((file) => basename(file, '.yaml'));
  for (const preset of PRESETS) {
    it(`work under the preset ${preset}`, async () => {
      const body = `
        const values = new Float64Array(1 << 17).fill(rank + 1);
        world.allreduce(values, values);
        show(values.every((value) => value === 6));`;
      const cwd = project({ 'main.mjs': PRELUDE + body });
      const options = { cwd, env: { TSMPI_CONFIG: preset }, timeout: 100_000 };
      const { status, stdout, stderr } = await hosts.start('a:2,b:1', 3, ['main.mjs'], options)
        .result;
      expect({ status, stdout }, stderr).to.deep.equal({ status: 0, stdout: 'true\n' });
    });
  }

  it("send only the leaders' traffic over the network", async () => {
    const body = `
      const seen = {};
      function measure(name, action) {
        const before = counters().btl_tcp_bytes;
        // No rank starts before all have read their counters.
        world.barrier();
        action();
        seen[name] = counters().btl_tcp_bytes - before;
      }
      const [small, large] = [new Float64Array(100), new Float64Array(1 << 17)];
      const all = new Float64Array(small.length * size);
      measure('bcast', () => world.bcast(small, 3));
      measure('reduce', () => world.reduce(small, rank === 1 ? small : undefined, undefined, 1));
      measure('allreduce', () => world.allreduce(small, small));
      measure('gather', () => world.gather(small, rank === 4 ? all : undefined, 4));
      measure('scatter', () => world.scatter(rank === 1 ? all : undefined, small, 1));
      measure('allgather', () => world.allgather(small, all));
      seen.connections = counters().btl_tcp_connections;
      world.barrier();
      measure('large', () => world.bcast(large, 4));
      measure('largeAllreduce', () => world.allreduce(large, large));
      world.barrier();
      const everyone = world.values.gather(seen);
      const columns = Object.keys(seen).map((name) => [name, everyone?.map((one) => one[name])]);
      show({ ...Object.fromEntries(columns), chosen: world.explain('allreduce', 1 << 20).algorithm });`;
    const seen = JSON.parse(await outputOf(begin('a:2,b:3', 5, body)));
    expect(seen.connections).to.deep.equal([1, 0, 1, 0, 0]);
    const blocks = { bcast: 1, reduce: 1, allreduce: 2, gather: 2, scatter: 3, allgather: 5 };
    for (const [name, count] of Object.entries(blocks)) {
      expect(seen[name], name).to.deep.equal([800 * count, 0, 800 * count, 0, 0]);
    }
    // A large message counts at its sender only.
    const half = 1 << 19;
    expect(seen.large).to.deep.equal([0, 0, half, half, 0]);
    expect(seen.largeAllreduce).to.deep.equal([half, half, half, half, 0]);
    expect(seen.chosen).to.equal('many_leaders');
  });

  it('are told apart by every component, and by allocShared', async () => {
    const body = `
      const local = world.splitByNode();
      const shared = local.allocShared(Int32Array, 2);
      shared[local.rank] = rank;
      local.barrier();
      let refusal;
      try { world.allocShared(Int32Array, 1); } catch (error) { refusal = error.code; }
      const chosen = new Set();
      for (const name of ${JSON.stringify([...HAN, 'reduceScatter', 'alltoall'])}) {
        for (const bytes of [8, 1 << 20]) chosen.add(world.explain(name, bytes).component);
      }
      const total = Int32Array.of(rank);
      world.allreduce(total, total);
      const nodes = world.values.gather([...shared]);
      show({ nodes, refusal, chosen: [...chosen].sort(), total: total[0] });`;
    // Every other component is asked before these, and the node-local transports are all allowed.
    const mca = { coll_han_priority: 2, coll_tuned_priority: 1, coll_basic_priority: 0 };
    expect(JSON.parse(await outputOf(begin('a:2,b:1', 3, body, mca)))).to.deep.equal({
      nodes: [
        [0, 1],
        [0, 1],
        [2, 0],
      ],
      refusal: 'ERR_COMM',
      chosen: ['han', 'tuned'],
      total: 3,
    });
  });

  it('let han use the node-local component that the list names', async () => {
    const body = `
      const data = new Float64Array(5000).fill(rank);
      world.allreduce(data, data);
      show([data.at(-1), counters().coll_han_calls, counters().coll_yhccl_calls]);`;
    const output = await outputOf(begin('a:2,b:1', 3, body, { coll: 'han,yhccl,basic' }));
    expect(JSON.parse(output)).to.deep.equal([3, 1, 2]);
  });

  const SLICED_ALLREDUCE = `
    const { defineOp } = await import('tsmpi');
    const data = Float64Array.from({ length: 2 ** 17 + 1 }, (_, index) => index + rank);
    world.allreduce(data, data);
    const isRight = data.every((sum, index) => sum === size * index + (size * (size - 1)) / 2);
    const chosen = (bytes, op) => {
      const { component, algorithm } = world.explain('allreduce', bytes, op);
      return component === 'han' ? algorithm : 'declined';
    };
    show({
      chosen: [chosen(8), chosen(data.byteLength), chosen(data.byteLength, defineOp(() => {}))],
      carried: world.values.gather(isRight && (counters().coll_han_reduce_scatter_bytes ?? 0)),
    });`;
  for (const [layout, ranks, mca, chosen, bytes] of [
    ['a:2,b:2', 4, {}, ['one_leader', 'reduce_scatter', 'reduce_scatter'], 2 ** 19],
    [
      'a:1,b:1',
      4,
      { coll: 'han,yhccl,basic' },
      ['one_leader', 'reduce_scatter', 'declined'],
      2 ** 19,
    ],
    ['a:2,b:3', 5, {}, ['one_leader', 'many_leaders', 'many_leaders'], 0],
    ['a:2,b:1', 3, REDUCE_SCATTER, ['declined', 'declined', 'declined'], 0],
  ]) {
    it(`let each of ${ranks} ranks as ${layout} carry a slice of ${bytes} bytes`, async () => {
      const output = await outputOf(begin(layout, ranks, SLICED_ALLREDUCE, mca));
      expect(JSON.parse(output)).to.deep.equal({ chosen, carried: Array(ranks).fill(bytes) });
    });
  }

  it('say so when no interface is left', async () => {
    const mca = { btl_tcp_if_include: '', btl_tcp_if_exclude: 'data,control' };
    const { status, stderr } = await begin('a:1,b:1', 2, '', mca).result;
    expect(status).to.equal(2);
    expect(stderr).to.include('no network interface is left');
  });

  it('end the job when a rank is killed', async () => {
    const body = `
      world.barrier();
      console.log('pid', process.pid);
      if (rank === 3) { sleep(200); process.kill(process.pid, 'SIGKILL'); }
      for (;;) world.barrier();`;
    const { status, signal, stdout } = await begin('a:2,b:1,c:1', 4, body).result;
    expect(signal).to.equal(null);
    expect(status).not.to.equal(0);
    expect(stdout.match(/^pid \d+$/gm)).to.have.length(4);
  });

  it('take neither a busy peer nor a slow start for a cut link', async () => {
    const body = `
      const data = new Uint8Array(60_000);
      if (rank === 1) sleep(6000);
      for (let i = 1; i <= 250; i++) rank === 0 ? world.send(data.fill(i), 1) : world.recv(data, 0);
      if (rank === 1) console.log(data.at(-1));`;
    expect(await outputOf(begin('a:1,b:1', 2, body, { btl_tcp_timeout: 2 }))).to.equal('250\n');
  });

  it('say what each rank waits for when a hang is no provable deadlock', async () => {
    const body = `
      world.barrier();
      if (rank === 0) world.recv(word, 1, 7);
      else setInterval(() => {}, 100), await world.irecv(word, 0, 8);`;
    const job = begin('a:1,b:1', 2, body, { mpi_patience: 2, btl_tcp_timeout: 2 });
    await untilPrinted(job, /main\.mjs:/g, 2, 'stderr');
    job.child.kill('SIGINT');
    const { stderr } = await job.result;
    expect(stderr).to.match(/rank 0 has waited 2 s.*\n.*\n +0 +recv +1 +7 +world .*main.mjs:/);
    expect(stderr).to.match(/rank 1 has waited 2 s.*\n.*\n +1 +.*irecv.* +0 +8 +world .*main.mjs:/);
  });

  it('say that a rank awaits a promise that never settles', async () => {
    const body = 'if (rank === 1) await new Promise(() => {}); else world.recv(word);';
    const { status, stderr } = await begin('a:1,b:1', 2, body).result;
    expect(status, stderr).to.equal(13);
    expect(stderr).to.match(/rank 1 exited with status 13, .* awaits a promise/);
  });

  describe('with a link that is cut', () => {
    afterEach(() => hosts.mend('b'));

    it('fail a sender in mid-stream, a receiver and a waiter, and name the peer', async () => {
      const body = `
        const data = new Uint8Array(1 << 22);
        if (rank === 1) world.send(word, 2);
        if (rank === 2) world.recv(word, 1);
        if (rank < 2) world.sendrecv(word, 1 - rank, new Int32Array(1), 1 - rank);
        console.log('ready');
        await report(async () => {
          if (rank === 2) await world.irecv(word, 1);
          else for (;;) rank === 0 ? world.send(data, 1) : world.recv(data, 0);
        });`;
      const job = begin('a:1,b:1,c:1', 3, body, { btl_tcp_timeout: 2 });
      await untilPrinted(job, /ready/g, 3);
      hosts.cut('b');
      const { stdout, signal } = await job.result;
      expect(signal).to.equal(null);
      const named = [...stdout.matchAll(/^ERR_PEER_EXITED world rank (\d) .*out of reach/gm)];
      expect(named.map(([, rank]) => rank).sort(), stdout).to.deep.equal(['0', '1', '1']);
    });

    it('fail the finalize of a rank whose last message cannot arrive', async () => {
      const body = `
        world.barrier();
        console.log('ready');
        if (rank === 1) sleep(90_000);
        while (!existsSync('cut')) sleep(10);
        world.send(word, 1);`;
      const job = begin('a:1,b:1', 2, body, { btl_tcp_timeout: 2 });
      await untilPrinted(job, /ready/g, 2);
      hosts.cut('b');
      writeFileSync(join(job.cwd, 'cut'), '');
      const { status, stderr } = await job.result;
      expect(status).to.equal(1);
      expect(stderr).to.include('world rank 1 went out of reach before it had all');
    });

    it('fail a first send, and name the address', async () => {
      hosts.cut('b');
      const body = 'if (rank === 0) await report(() => world.send(word, 1));';
      const output = await outputOf(begin('a:1,b:1', 2, body, { btl_tcp_timeout: 2 }));
      expect(output).to.match(/^ERR_PEER_EXITED world rank 1 .*10\.77\.0\.2 port \d+: E/);
    });

    it('reach a peer by its next address', async () => {
      hosts.cut('b');
      const body = 'world.allreduce(word.fill(rank + 1), word); show(word[0]);';
      const mca = { btl_tcp_timeout: 2, btl_tcp_if_include: '' };
      expect(await outputOf(begin('a:1,b:1', 2, body, mca))).to.equal('3\n');
    });
  });
});
