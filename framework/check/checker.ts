import type { CollWrapperModule } from '../coll/wrapper.js';
import { MpiError } from '../mpi/errors.js';
import type { Channel, PmlModule } from '../pml/contract.js';
import { describeSite } from '../call-site.js';
import type { Pending } from '../progress/pending.js';
import type { Progress } from '../progress/progress.js';
import { isCollective, listMessages } from '../progress/wait-report.js';
import { CheckedChannel } from './checked-channel.js';
import { checkCollectives } from './checked-collectives.js';
import { ElementTypes, LABEL_TAG } from './element-types.js';
import { Ledger } from './ledger.js';

const MOST_REQUESTS_SHOWN = 5;

/** What `--check` adds to a rank. It is loaded only then. */
export class Checker {
  /** To be used in place of the PML that it was given. */
  readonly pml: PmlModule;
  readonly coll: CollWrapperModule;
  private readonly ledger = new Ledger();
  private hasReported = false;

  constructor(
    beneath: PmlModule,
    private readonly progress: Progress,
    private readonly rank: number,
  ) {
    const { ledger } = this;
    // The types travel on a communicator's channel for collectives, which is asked for second.
    let side: Channel;
    this.pml = {
      channel(context, group) {
        if (isCollective(context)) return side;
        const channel = beneath.channel(context, group);
        side = beneath.channel(context + 1, group);
        return new CheckedChannel(channel, ledger, new ElementTypes(side, progress), progress);
      },
      *unmatched() {
        for (const message of beneath.unmatched?.() ?? []) {
          if (!isCollective(message.context) || message.tag !== LABEL_TAG) yield message;
        }
      },
      phase: (phase, group) => beneath.phase?.(phase, group),
      close: () => beneath.close(),
    };
    this.coll = { wrap: ({ comm }) => checkCollectives(comm, ledger) };
  }

  /** The program has had a request's outcome, or has cancelled it. */
  onCompleted(pending: Pending): void {
    this.ledger.close(pending);
  }

  /** Throws, the first time, if the program leaves requests or messages behind. */
  beforeFinalize(): void {
    if (this.hasReported) return;
    this.progress.test({ isMet: () => false });
    const messages = listMessages(this.pml.unmatched!());
    const findings = [...this.requestsLeft(), ...(messages ? [`never received: ${messages}`] : [])];
    if (findings.length === 0) return;
    this.hasReported = true;
    throw new MpiError('ERR_PENDING', {
      problem: [`rank ${this.rank} leaves these behind as it finalizes:`, ...findings].join('\n  '),
      remedy: 'Complete each request by wait, test, await or cancel, and receive each message.',
    });
  }

  private requestsLeft(): string[] {
    const requests = this.ledger.unfinished();
    const lines = requests.slice(0, MOST_REQUESTS_SHOWN).map(({ pending, site }) => {
      const { what, peer, tag } = pending.describe();
      const isUndelivered = what === 'isend' && (!pending.done || pending.error !== undefined);
      const fate = isUndelivered
        ? `, whose message to rank ${peer} with tag ${tag} was never received`
        : '';
      return `never completed: ${describeSite(site())}${fate}`;
    });
    const more = requests.length - lines.length;
    return more > 0 ? [...lines, `never completed: ${more} more`] : lines;
  }
}
