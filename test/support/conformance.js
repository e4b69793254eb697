import { conformance as inFull } from 'tsmpi/testing';
import { SEED } from './seed.js';

/** A conformance suite, whose own cross-products are sampled too. */
export function conformance(framework, title, options) {
  inFull(framework, title, { sample: SEED, ...options });
}
