import { join } from 'node:path';
import { expect } from 'chai';
import { loadConfiguration } from '../../framework/mca/sources/index.ts';
import { project } from '../support/command.js';

/** Components of the tests' own, so that no test depends on those that ship or on their order. */
export const DEMO_PLUGIN = `
import { Btl, Coll, decline, defineComponent, param } from 'tsmpi/plugin';

const noop = () => {};
const algorithms = { bcast: ['near', 'far'] };
const bcast = { algorithms: { near: noop, far: noop }, choose: ({ bytes }) => (bytes < 1000 ? 'near' : 'far') };
export default [
  defineComponent(Coll, {
    name: 'demo-one', help: 'The first.', priority: 9002, algorithms, open: () => ({ bcast }),
    params: {
      limit: param.size({ default: 4096, min: 16, max: 2 ** 20, help: 'A bounded size.' }),
      label: param.string({ default: 'plain', help: 'Some text.' }),
      loud: param.bool({ default: false, help: 'A switch.' }),
    },
  }),
  defineComponent(Coll, { name: 'demo-two', help: 'The second.', priority: 9001, algorithms, open: () => ({ bcast }) }),
  defineComponent(Btl, {
    name: 'demo-absent', help: 'Never runs.', priority: 9000, open: noop,
    probe: () => decline('there is no such device'),
  }),
];`;

export function demoProject(files = {}) {
  return project({ 'demo.mjs': DEMO_PLUGIN, ...files });
}

/** Loads the configuration of a new project that is also the home folder. */
export async function load(files = {}, { mca = {}, env, from = '.', ...request } = {}) {
  const folder = demoProject(files);
  const settings = Object.entries(mca).map(([name, value]) => ({ name, value, origin: '--mca' }));
  return loadConfiguration({
    settings,
    plugins: [join(folder, 'demo.mjs')],
    env: { HOME: folder, ...env },
    cwd: join(folder, from),
    ...request,
  });
}

export function loadFile(name, content) {
  return load({ [name]: content }, { configs: [name] });
}

/** The rules in force, but for the shipped ones. */
export function ownRules({ rules }) {
  return rules.filter(({ origin }) => !origin.includes('default.yaml'));
}

/** Expects `ERR_CONFIG` with each of `parts` in its message, and returns the message. */
export async function refused(loading, ...parts) {
  const error = await loading.then(
    () => expect.fail('the configuration was accepted'),
    (reason) => reason,
  );
  expect(error.code, error.stack).to.equal('ERR_CONFIG');
  for (const part of parts) expect(error.message).to.include(part);
  return error.message;
}
