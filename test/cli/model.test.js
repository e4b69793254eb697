import { expect } from 'chai';
import { checkSurvey } from '../../bench/model/survey.ts';
import { project, tsmpi } from '../support/command.js';

const SURVEY = {
  format: 'tsmpi-model',
  version: 1,
  machine: { cpu: 'a CPU', ranks: 2, sockets: 1, oversubscribed: false },
  calibration: {
    transfers: [
      {
        concurrent: 1,
        times: [
          [1024, 100],
          [32768, 1000],
        ],
      },
      {
        concurrent: 2,
        times: [
          [1024, 200],
          [32768, 1500],
        ],
      },
    ],
    oneWay: [
      [8, 500],
      [1000008, 100500],
    ],
    sendOverhead: 100,
    sendGap: 150,
    localLine: 2.3,
    memoryLine: 70,
    near: { line: 35, link: { startup: 60, perLine: 10, perSharedLine: 6 } },
    exchange: 400,
    combinePerByte: 0.1,
  },
  measurements: [{ workload: 'send', bytes: 131072, nanoseconds: 10000 }],
};

describe('tsmpi model', () => {
  const busy = {
    ...SURVEY,
    machine: { ...SURVEY.machine, load: 7.5, usableCpus: 2 },
    calibration: {
      ...SURVEY.calibration,
      copies: { stage: 20, own: 1 },
      rendezvous: { startup: 3000, perByte: 0.125, copyPerByte: 0.05 },
    },
    measurements: [
      { workload: 'allreduce numa/tree', bytes: 640, nanoseconds: 2000, emptyCall: 480 },
    ],
  };
  const cwd = project({
    'saved.json': JSON.stringify(SURVEY),
    'busy.json': JSON.stringify(busy),
    'broken.json': '{',
  });
  const model = (...args) => tsmpi(['model', ...args], { cwd });

  it('compares and predicts from a saved calibration', async () => {
    const { stdout } = await model('--load', 'saved.json', '--predict', '8,2x4', '--json');
    const { comparisons, predictions } = JSON.parse(stdout);
    // o + 2 L(S, 1) + 3 L(S, 2)
    expect(comparisons[0]).to.deep.include({ predicted: { min: 7000, max: 7000 }, error: -0.3 });
    const of = (name) => predictions.filter(({ workload }) => workload === name);
    const [oneSocket, twoSockets] = of('barrier cla');
    expect(oneSocket.predicted).to.deep.equal({ min: 280, max: 840 });
    expect(twoSockets.predicted.min).to.be.above(280);
    // Eq. 8 bounds L(S, 8) by L(S, 2) and four times that.
    const ring = of('allgather tuned/ring').find(({ bytes }) => bytes === 131072);
    expect(ring.predicted).to.deep.equal({ min: 7 * (500 + 8 * 1500), max: 7 * (500 + 8 * 6000) });
  });

  it('labels predictions, and what they assume', async () => {
    const { stdout } = await model('--load', 'saved.json');
    expect(stdout).to.match(/send +128k +10 +7 \(-30%\)/);
    expect(stdout).to.include('Predictions, not measured').and.include('No second socket');
  });

  it('warns of load before anything else', async () => {
    const warning = 'Warning: The machine was busy as the run began: its load was 7.5.\n';
    expect((await model('--load', 'busy.json')).stdout.slice(0, warning.length)).to.equal(warning);
    const { stdout, stderr } = await model('--load', 'busy.json', '--json');
    expect(stderr).to.equal(warning);
    // The empty call, staging, and two reads.
    expect(JSON.parse(stdout).comparisons[0].predicted.min).to.equal(480 + 200 + 2 * 160);
    expect((await model('--load', 'saved.json')).stdout).not.to.include('Warning');
  });

  it('writes the costs as a configuration that components read', async () => {
    async function valuesFrom(file) {
      await model('--load', file, '--output', 'costs.yaml', '--force');
      const flags = ['--config', './costs.yaml', '--parsable', '--all'];
      const { stdout } = await tsmpi(['info', ...flags], { cwd });
      return (name) => Number(new RegExp(`${name}:value:(.*)`).exec(stdout)[1]);
    }
    const names = [
      'coll_cla_copy_line_ns',
      'pml_profile_guided_copy_bandwidth',
      'pml_profile_guided_remote_bandwidth',
      'pml_champion_alpha_nanoseconds',
      'pml_champion_beta_microseconds',
    ];
    expect(names.map(await valuesFrom('busy.json'))).to.deep.equal([10, 20000, 8000, 0.125, 3]);
    // Without a rendezvous, the protocols keep their defaults.
    expect(names.map(await valuesFrom('saved.json'))).to.deep.equal([10, 10000, 5000, 0.25, 10]);
    expect((await model('--output', 'costs.yaml')).stderr).to.include('--force');
  });

  it('refuses bad usage before it measures', async () => {
    const cases = [
      [['--load', 'broken.json'], 'cannot read broken.json'],
      [['--save', 'absent/new.json'], 'cannot write absent/new.json'],
      [['--output', 'absent/new.yaml'], 'cannot write absent/new.yaml'],
      [['--output', 'new.json'], 'must end in .yaml'],
      [['--predict', '0x4'], 'SOCKETSxRANKS'],
    ];
    for (const [args, text] of cases) {
      const { status, stderr } = await model(...args);
      expect(stderr).to.include(text);
      expect(status).to.equal(2);
    }
  });

  it('names the fault of a saved calibration', () => {
    const check = (change) => () => checkSurvey({ ...SURVEY, ...change }, 'old.json');
    const calibrated = (change) => check({ calibration: { ...SURVEY.calibration, ...change } });
    expect(check({ version: 2 })).to.throw('version is 2, and this tsmpi reads 1 (from old.json)');
    expect(check({ format: 'other' })).to.throw('not a calibration');
    expect(calibrated({ near: { line: 1 } })).to.throw('calibration.near.link is undefined');
    expect(
      calibrated({
        oneWay: [
          [8, 1],
          [8, 2],
        ],
      }),
    ).to.throw('ascending');
    expect(() => checkSurvey(null, 'old.json')).to.throw('not a calibration');
  });
});
