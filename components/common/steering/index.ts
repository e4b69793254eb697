// The engine, with protocol pieces among which a PML chooses for each message.
export { microseconds } from './clock.js';
export {
  type Arrival,
  type Departure,
  type Pair,
  type Steering,
  STEERING_PARAMS,
} from './contract.js';
export { createSteeredEngine } from './engine.js';
