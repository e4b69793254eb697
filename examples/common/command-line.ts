import type { Communicator } from 'tsmpi';

/**
 * Runs `read` on rank 0 and gives its result to every rank. If it throws, the job ends with one
 * message instead of one from each rank.
 */
export function readOnRoot<Input>(world: Communicator, usage: string, read: () => Input): Input {
  let input: Input | undefined;
  if (world.rank === 0) {
    try {
      input = read();
    } catch (error) {
      console.error(`${(error as Error).message}\nUsage: ${usage}`);
      world.abort(2);
    }
  }
  return world.values.bcast(input);
}

export function wholeNumber(name: string, text: string, least: number): number {
  const value = Number(text);
  if (/^\d+$/.test(text) && Number.isSafeInteger(value) && value >= least) return value;
  throw new Error(`${name} is ${JSON.stringify(text)}, not a whole number of at least ${least}.`);
}
