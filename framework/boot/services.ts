import type { Counters } from '../base/counters.js';
import type { NodeMemory } from '../memory/node-memory.js';
import type { Progress } from '../progress/progress.js';
import type { Topology } from '../topology/topology.js';
import type { Job } from './job.js';

/** What every BTL, PML and COLL component is given when it opens. */
export interface Services {
  readonly job: Job;
  readonly progress: Progress;
  readonly counters: Counters;
  readonly topology: Topology;
  readonly memory: NodeMemory;
}

/** The container's token for `Services`. */
export const SERVICES = Symbol('services');
