import { defineFramework } from '../mca/component.js';
import type { WaitReport } from '../progress/wait-report.js';

/** What a boot component is given when it opens. */
export interface BootContext {
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** A rank's link to whatever started it. It is used before any transport exists. */
export interface BootModule {
  readonly rank: number;
  readonly size: number;
  /** Equal on ranks that can share memory. */
  readonly node: string;
  /** The process of which all ranks of this node are descendants, if there is one. */
  readonly launcherPid?: number;
  /** Every rank gives a JSON value and gets everyone's, in rank order. It is a barrier too. */
  exchange<Card>(mine: Card): Promise<Card[]>;
  /** Shows a line to the user once, however many ranks give it. */
  notice?(text: string): void;
  /** @internal What this rank has long been waiting for, or that it waits no more. It must be synchronous. */
  reportWait?(report: WaitReport | undefined): void;
  /** This rank has ended its part properly. It is called during exit, so it must be synchronous. */
  finalize(): void;
  /** Ends the whole job with this status. */
  abort(code: number): never;
}

/** How a rank learns who it is and meets the others. The best component that accepts is used. */
export const Boot = defineFramework<BootContext, BootModule>('boot');
