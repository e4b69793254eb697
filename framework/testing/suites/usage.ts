// The case that guards against a suite that passes on a fallback's merit.
import assert from 'node:assert/strict';
import { launcherLink } from '../../boot/launcher-link.js';
import { lackOfProof, prefixOf } from '../../mca/catalog.js';
import type { FrameworkName } from '../../mca/component.js';
import type { Communicator } from '../../mpi/communicator.js';
import { counters } from '../../runtime/environment.js';
import { sleep } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';
import type { SuiteOptions } from './options.js';

/** An eager size and a large one. */
const HABITUAL_BYTES = [2 ** 13, 2 ** 18];
const ROUNDS = 100;
const WORK_MILLISECONDS = 0.5;

export function usageCaseName(component: string): string {
  return `${component} did the work`;
}

/** What an adaptive mechanism waits for: a loop that posts early, computes, and reuses its arrays. */
function formHabits(world: Communicator): void {
  for (const bytes of HABITUAL_BYTES) {
    const array = new Uint8Array(bytes);
    for (let round = 0; round < ROUNDS; round++) {
      world.phase(bytes);
      const receive = world.rank === 1 ? world.irecv(array, 0) : undefined;
      world.barrier();
      const request = world.rank === 0 ? world.isend(array, 1) : receive;
      sleep(WORK_MILLISECONDS);
      request?.wait();
      world.phase(0);
      world.allreduce(array, array);
    }
  }
}

export function usageCase(
  framework: FrameworkName,
  { component, needsProof }: SuiteOptions,
): RankCases {
  if (component === undefined) return {};
  const prefix = prefixOf({ framework, name: component });
  return {
    [usageCaseName(component)](world) {
      // A cluster's launcher gives no catalog.
      const catalog = launcherLink()?.readConfiguration().catalog ?? [];
      const declared = catalog.find((entry) => prefixOf(entry) === prefix)?.proof ?? [];
      const hasProof = needsProof && declared.length > 0;
      const named = { framework, name: component, proof: hasProof ? declared : ['*'] };
      const findLack = (): string | undefined => {
        const lacks = world.values.allgather(lackOfProof(named, counters()));
        return lacks.every(Boolean) ? lacks[0] : undefined;
      };
      if (hasProof && world.size > 1 && findLack()) formHabits(world);
      const lack = findLack();
      assert.ok(lack === undefined, `${lack}, so other components or a fallback took every call`);
    },
  };
}
