import { fileURLToPath } from 'node:url';
import { messageOf } from '../base/errors.js';
import { packagePath } from '../base/package-root.js';

/** The innermost place outside Node and tsmpi that the error came through. */
function placeOf(error: unknown): string | undefined {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  return [
    ...stack.matchAll(/^\s+at (?:.*? \(|async )?((?:file:\/\/\/|\/|[A-Za-z]:\\).*:\d+):\d+\)?$/gm),
  ]
    .map(([, place]) => (place.startsWith('file:') ? fileURLToPath(place) : place))
    .find(
      (place) => !place.startsWith(packagePath('dist')) && !/[\\/](tsx|esbuild)[\\/]/.test(place),
    );
}

/** What a plugin threw, and where: an `ERR_CONFIG` is printed without a stack. */
export function describeFailure(error: unknown): string {
  const message = messageOf(error).trim();
  const place = placeOf(error);
  return place === undefined ? message : `${message}, at ${place}`;
}
