import { spawn } from 'node:child_process';
import { once } from 'node:events';
import xterm from '@xterm/headless';
import { expect } from 'chai';
import { inBothModes, until } from '../../launcher/support.js';
import { cleanEnvironment, CLI, project } from '../../support/command.js';
import { programOf } from '../../support/faults.js';

/** Runs two ranks in a real pseudo-terminal of 60 columns, and keeps what its screen shows. */
function atTerminal(flags, source) {
  const command = `stty cols 60 rows 20; exec "$NODE" "$CLI" run -n 2 ${flags.join(' ')} main.mjs`;
  const child = spawn('script', ['-qec', command, '/dev/null'], {
    cwd: project({ 'main.mjs': programOf(source) }),
    env: cleanEnvironment({
      NODE: process.execPath,
      CLI,
      SHELL: '/bin/sh',
      TERM: 'xterm-256color',
      CI: undefined,
      NO_COLOR: undefined,
      FORCE_COLOR: undefined,
    }),
    timeout: 50_000,
  });
  const screen = new xterm.Terminal({
    cols: 60,
    rows: 20,
    scrollback: 10_000,
    allowProposedApi: true,
  });
  child.stdout.on('data', (chunk) => screen.write(chunk));
  const { active } = screen.buffer;
  const text = () =>
    Array.from({ length: active.length }, (_, row) =>
      active.getLine(row).translateToString(true).trimEnd(),
    )
      .join('\n')
      .trimEnd();
  const status = once(child, 'close').then(
    ([code]) => new Promise((resolve) => screen.write('', () => resolve(code))),
  );
  return { text, status, active, type: (keys) => child.stdin.write(keys) };
}

inBothModes('a job at a terminal', (mode) => {
  it('gives rank 0 colours and the size, also once that changes', async () => {
    const job = atTerminal(
      mode,
      `
      const { stdin, stdout, stderr } = process;
      const all = world.values.gather([stdin, stdout, stderr].map(({ isTTY }) => Number(!!isTTY)));
      if (rank === 0) {
        console.log(stdout.columns, stdout.rows, all.join(' '));
        const alive = setTimeout(() => {}, 20_000);
        stdout.on('resize', () => (console.log(stdout.columns), clearTimeout(alive)));
        (await import('node:child_process')).execSync('stty cols 50', { stdio: 'inherit' });
      }`,
    );
    expect(await job.status).to.equal(0);
    expect(job.text()).to.equal('60 20 1,1,1 0,0,0\n50');
    expect(job.active.getLine(0).getCell(0).getFgColor()).to.equal(3);
  });

  it("shows a progress bar as it moves, and puts other ranks' lines above it", async () => {
    const job = atTerminal(
      mode,
      `
      for (let step = 0; step < 3; step++) {
        if (rank === 0) process.stderr.write('\\r[' + '#'.repeat(step).padEnd(3) + ']');
        if (rank === 0) await new Promise((next) => process.stdin.setRawMode(true).once('data', next));
        world.barrier();
        if (rank === 1) console.log('line', step);
      }
      if (rank === 0) process.stdin.destroy();`,
    );
    const screens = ['[   ]', 'line 0\n[#  ]', 'line 0\nline 1\n[## ]'];
    for (const screen of screens) {
      await until(() => job.text() === screen);
      job.type('x');
    }
    expect(await job.status).to.equal(0);
    expect(job.text().split('\n')).to.have.members(['line 0', 'line 1', 'line 2', '[## ]']);
  });

  it('edits the answer to a prompt, while another rank prints', async () => {
    const job = atTerminal(
      mode,
      `
      if (rank === 1) world.recv(word), console.log('meanwhile');
      else {
        const { stdin: input, stdout: output } = process;
        const lines = (await import('node:readline/promises')).createInterface({ input, output });
        input.on('keypress', (key) => key === 'x' && world.send(word, 1));
        console.log('Hello, ' + (await lines.question('Name? ')));
        lines.close();
      }`,
    );
    await until(() => job.text() === 'Name?');
    job.type('Adx');
    await until(() => job.text() === 'meanwhile\nName? Adx');
    job.type('\x7fa\r');
    expect(await job.status).to.equal(0);
    expect(job.text()).to.equal('meanwhile\nName? Ada\nHello, Ada');
  });

  it('loses and mixes no line of a flood', async () => {
    const job = atTerminal(
      mode,
      `
      for (let line = 0; line < 3000; line++) {
        for (const piece of [rank, ' é ', line, '\\n']) process.stdout.write(String(piece));
      }
      process.exit(0);`,
    );
    expect(await job.status).to.equal(0);
    const lines = job.text().split('\n');
    expect(lines).to.have.length(6000);
    for (const rank of [0, 1]) {
      const wanted = Array.from({ length: 3000 }, (_, line) => `${rank} é ${line}`);
      expect(lines.filter((line) => line.startsWith(rank))).to.deep.equal(wanted);
    }
  });

  it('gives each rank one SIGINT for Ctrl-C', async () => {
    const job = atTerminal(
      mode,
      `
      let count = 0;
      const alive = setTimeout(() => {}, 20_000);
      process.on('SIGINT', () => count++ || setTimeout(() => {
        const all = world.values.gather(count);
        if (all) console.log(' got ' + all);
        clearTimeout(alive);
      }, 100));
      world.barrier();
      if (rank === 0) console.log('up');`,
    );
    await until(() => job.text() === 'up');
    job.type('\x03');
    expect(await job.status).to.equal(0);
    expect(job.text()).to.equal('up\n^C got 1,1');
  });
});
