import { param, type ValuesOf } from 'tsmpi/plugin/contract';
import { ENGINE_PARAMS } from 'tsmpi/plugin/engine';

export const PARAMS = {
  ...ENGINE_PARAMS,
  offload: param.enum({
    choices: ['adaptive', 'always', 'never'],
    default: 'adaptive',
    help: 'Which large non-blocking receives are handed to the adapter.',
  }),
  alpha_nanoseconds: param.float({
    default: 0.25,
    min: 0,
    help: 'The modelled time of a rendezvous for each byte.',
  }),
  beta_microseconds: param.float({
    default: 10,
    min: 0,
    help: 'The modelled time of a rendezvous besides its bytes.',
  }),
  guard_period: param.int({
    default: 64,
    min: 1,
    help: 'The period of the cancel guard, in receives that the adaptive rule would offload.',
  }),
  guard_limit: param.float({
    default: 0.25,
    min: 0,
    max: 1,
    help: 'The share of a period that may be cancelled before offloading stops until the next.',
  }),
  sequence_keys: param.bool({
    default: true,
    help: 'Offload a receive even behind one of the same source and tag that stays in software.',
  }),
  prefetch_slots: param.int({
    default: 16,
    min: 0,
    max: 1024,
    help: 'How many unexpected messages the adapter may read ahead of their receives.',
  }),
  prefetch_slot_size: param.size({
    default: 4 * 2 ** 20,
    min: 1,
    max: 2 ** 30,
    help: 'The largest message that is prefetched.',
  }),
  prefetch_patience: param.int({
    default: 8,
    min: 1,
    help: 'By how many the useless prefetches may outrun the useful before prefetching stops.',
  }),
  prefetch_retry: param.int({
    default: 256,
    min: 1,
    help: 'After how many large messages prefetching is tried again.',
  }),
  progress: param.enum({
    choices: ['manual', 'poll', 'sleep'],
    default: 'sleep',
    help: 'What drives the adapter: library calls, a thread that polls, or one that sleeps until woken.',
  }),
  linger_microseconds: param.int({
    default: 1000,
    min: 0,
    help: 'How long the thread polls after its last work before it sleeps.',
  }),
};

export type Settings = ValuesOf<typeof PARAMS>;
