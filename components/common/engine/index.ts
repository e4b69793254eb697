// Matching, eager messages and flow control, for a PML that only chooses who copies.
export { createEngine } from './plain-engine.js';
export {
  ENGINE_PARAMS,
  type PutRequest,
  type Rendezvous,
  type RendezvousPolicy,
  type Share,
} from './policy.js';
