export const PROTOCOLS = [
  'rget',
  'copy_get',
  'copy_check_put',
  'delayed_sender',
  'delayed_receiver',
  'receiver_initiated',
] as const;

export type Protocol = (typeof PROTOCOLS)[number];

/** The events of one message: the paper's SS, SW and RS. */
export interface Scenario {
  readonly sendStart: number;
  readonly sendWait: number;
  readonly receiveStart: number;
  readonly receiveBlocks: boolean;
}

/** The paper's table. Events that lie within `controlTime` of each other count as simultaneous. */
export function classify(scenario: Scenario, copyTime: number, controlTime: number): Protocol {
  const { sendStart, sendWait, receiveStart, receiveBlocks } = scenario;
  if (receiveStart + controlTime < sendStart) return 'receiver_initiated';
  if (receiveStart <= sendStart + controlTime) {
    // The paper allows either. A receiver that blocks anyway had better do the copy.
    return receiveBlocks ? 'delayed_sender' : 'delayed_receiver';
  }
  if (receiveStart <= sendWait) return 'rget';
  return receiveStart <= sendWait + copyTime ? 'copy_check_put' : 'copy_get';
}
