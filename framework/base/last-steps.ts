// What the library does as a thread exits, after all the program's `exit` handlers. No listener could
// stay the last, and a handler that calls `process.exit` skips those after it.
import { otherRuntime } from './other-runtime.js';

/** In the order in which they run. */
export const enum Phase {
  Finalize,
  Release,
  Report,
}

/** It may return another exit status. */
type Step = (status: number) => number | void;

interface ExitHooks {
  emit: (event: unknown, ...args: unknown[]) => boolean;
  reallyExit: (status: number) => never;
}

let steps: { phase: Phase; step: Step }[] | undefined;

function runSteps(given: number): number {
  let status = given;
  for (let next; (next = steps!.shift());) status = next.step(status) ?? status;
  if (status !== given) process.exitCode = status;
  return status;
}

function hookExit(): void {
  const hooks = process as unknown as ExitHooks;
  const { emit, reallyExit } = hooks;
  hooks.emit = function (event, ...args) {
    const isHeard = emit.call(this, event, ...args);
    if (event === 'exit') runSteps(Number(process.exitCode ?? args[0]));
    return isHeard;
  };
  hooks.reallyExit = (status) => reallyExit.call(process, runSteps(status));
  // Bun does not emit through that method.
  if (otherRuntime === 'Bun') process.on('exit', runSteps);
}

export function atExit(phase: Phase, step: Step): void {
  if (steps === undefined) hookExit();
  steps = [...(steps ?? []), { phase, step }].sort((a, b) => a.phase - b.phase);
}
