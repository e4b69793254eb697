import type { Poller } from '../progress/progress.js';
import type { FragmentLink, FragmentReceiver } from './contract.js';

/** Stands between a link and its user, and passes on all that concerns the connection itself. */
export abstract class InterposedLink<User extends FragmentReceiver> {
  readonly eagerLimit: number;
  readonly fragmentLimit: number;
  readonly pollers: readonly Poller[];
  user!: User;

  constructor(protected readonly link: FragmentLink) {
    this.eagerLimit = link.eagerLimit;
    this.fragmentLimit = link.fragmentLimit;
    this.pollers = link.pollers ?? [];
  }

  open(): void {
    this.link.open?.();
  }

  tryOpen(): boolean {
    return this.link.tryOpen?.() ?? true;
  }

  closeIfUnused(): boolean {
    return this.link.closeIfUnused?.() ?? false;
  }
}
