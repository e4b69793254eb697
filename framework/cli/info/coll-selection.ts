import { messageOf } from '../../base/errors.js';
import { type OperationName, OPERATIONS, SIZELESS_OPERATIONS } from '../../base/operations.js';
import type { Call } from '../../coll/contract.js';
import type { Dispatch, Explanation } from '../../coll/dispatch.js';
import { type CollCandidate, CollTable } from '../../coll/table.js';
import { typicalCall } from '../../coll/typical-call.js';
import { loadCandidates } from '../../mca/candidate.js';
import type { Configuration } from '../../mca/configuration.js';
import { SUM } from '../../mpi/operators.js';
import { imagineCommunicator, imagineServices } from '../../runtime/imagined-job.js';

const LARGEST_SIZE = 2 ** 40;

/** Stands for the component where none takes the call. */
export const NO_COMPONENT = 'none';

/** Who runs an operation from `minBytes` up to the next range. */
export interface CollRange extends Explanation {
  readonly operation: OperationName;
  readonly minBytes: number;
}

function explain(dispatch: Dispatch<unknown>, call: Call): Explanation {
  try {
    return dispatch.explain(call);
  } catch (error) {
    return { component: NO_COMPONENT, algorithm: 'none', reason: messageOf(error) };
  }
}

/** Tries each power of two and each bound of a rule, and bisects wherever the answer changes. */
function rangesOf(
  operation: OperationName,
  dispatch: Dispatch<unknown>,
  bounds: number[],
): CollRange[] {
  const at = (bytes: number): CollRange => ({
    operation,
    minBytes: bytes,
    ...explain(dispatch, typicalCall(operation, bytes, SUM)),
  });
  const ranges = [at(0)];
  if (SIZELESS_OPERATIONS.includes(operation)) return ranges;
  const isCurrent = (bytes: number): boolean => {
    const [probed, current] = [at(bytes), ranges[ranges.length - 1]];
    return probed.component === current.component && probed.algorithm === current.algorithm;
  };

  const powers = Array.from({ length: Math.log2(LARGEST_SIZE) + 1 }, (_, power) => 2 ** power);
  let same = 0;
  for (const probe of [...powers, ...bounds].sort((a, b) => a - b)) {
    while (!isCurrent(probe)) {
      let different = probe;
      while (different - same > 1) {
        const middle = Math.floor((same + different) / 2);
        if (isCurrent(middle)) same = middle;
        else different = middle;
      }
      ranges.push(at(different));
      same = different;
    }
    same = probe;
  }
  return ranges;
}

/** Asks the real selection what it would do for a communicator of `ranks` ranks on this machine. */
export async function collSelection(
  configuration: Configuration,
  ranks: number,
): Promise<CollRange[]> {
  const services = await imagineServices(configuration, ranks);
  const candidates = (await loadCandidates(configuration, 'coll')) as CollCandidate[];
  const table = new CollTable(
    { candidates, services, configuration },
    imagineCommunicator(services, ranks),
  );
  const bounds = configuration.rules
    .flatMap(({ minBytes, maxBytes }) => [minBytes, maxBytes + 1])
    .filter((bytes) => bytes <= LARGEST_SIZE);
  return OPERATIONS.flatMap((operation) =>
    rangesOf(operation, table.dispatchOf(operation), bounds),
  );
}
