import { MpiError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { Fixture } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';
import { formCases } from './coll-forms.js';
import { movementCases } from './coll-movement.js';
import { nonBlockingCases } from './coll-non-blocking.js';
import { reductionCases } from './coll-reductions.js';
import { reuseCases } from './coll-reuse.js';
import type { Coverage } from './coll-shapes.js';
import { deliveryCases } from './delivery.js';
import { directCases } from './direct-calls.js';
import { lifetimeCases } from './lifetime.js';
import { matchingCases } from './matching.js';
import type { SuiteOptions } from './options.js';
import { requestCases } from './requests.js';
import { usageCase } from './usage.js';
import { viewCases } from './views.js';
import { windowCases } from './windows.js';

export type { SuiteOptions };
export type SuiteName = 'btl' | 'pml' | 'coll' | 'osc';

interface Suite {
  readonly ranks: number;
  readonly fewestRanks: number;
  cases(options: SuiteOptions): RankCases;
}

function collCases(options: SuiteOptions): RankCases {
  const fixture = new Fixture(options);
  const blocking = (coverage: Coverage): RankCases => ({
    ...movementCases(fixture, coverage),
    ...reductionCases(fixture, coverage),
    ...(coverage === 'full' && reuseCases(fixture)),
  });
  const nonBlocking = nonBlockingCases(blocking(options.exhaustive ? 'full' : 'sample'), fixture);
  const cases = { ...blocking('full'), ...nonBlocking, ...formCases(fixture) };
  const isWanted = (name: string): boolean =>
    options.operations?.some((operation) => name.split(' ')[0] === operation) ?? true;
  return Object.fromEntries(Object.entries(cases).filter(([name]) => isWanted(name)));
}

export const SUITES: Record<SuiteName, Suite> = {
  btl: {
    ranks: 2,
    fewestRanks: 2,
    cases(options) {
      const fixture = new Fixture(options);
      return {
        ...deliveryCases(fixture),
        ...viewCases(fixture),
        ...lifetimeCases(fixture),
        ...usageCase('btl', options),
      };
    },
  },
  pml: {
    ranks: 3,
    fewestRanks: 2,
    cases(options) {
      const fixture = new Fixture(options);
      return {
        ...deliveryCases(fixture),
        ...matchingCases(fixture),
        ...viewCases(fixture),
        ...requestCases(fixture),
        ...directCases(fixture),
        ...lifetimeCases(fixture),
        ...usageCase('pml', options),
      };
    },
  },
  coll: {
    ranks: 7,
    fewestRanks: 1,
    cases: (options) => ({ ...collCases(options), ...usageCase('coll', options) }),
  },
  osc: {
    ranks: 3,
    fewestRanks: 1,
    cases: (options) => ({ ...windowCases(new Fixture(options)), ...usageCase('osc', options) }),
  },
};

/** The cases that these options ask for. */
export function casesOf(suite: SuiteName, options: SuiteOptions): RankCases {
  const cases = SUITES[suite].cases(options);
  const { only } = options;
  if (only === undefined) return cases;
  if (Object.hasOwn(cases, only)) return { [only]: cases[only] };
  const problem = `${show(only)} is not a case of the ${suite} suite`;
  throw new MpiError('ERR_CONFIG', { problem, remedy: suggest(only, Object.keys(cases)) });
}
