import { describeSite } from '../base/call-site.js';
import { MpiError } from '../base/errors.js';
import type { Services } from '../boot/services.js';
import type { CollWrapperModule } from '../coll/wrapper.js';
import type { Wrapper } from '../mca/candidate.js';
import type { OscWrapperModule } from '../osc/contract.js';
import type { Channel, PmlModule, PmlWrapperContext } from '../pml/contract.js';
import { NEVER } from '../progress/pending.js';
import { isCollective, listMessages, type UnmatchedMessage } from '../progress/wait-report.js';
import { CheckedChannel } from './checked-channel.js';
import { checkCollectives } from './checked-collectives.js';
import { checkWindow } from './checked-window.js';
import { ElementTypes, LABEL_TAG } from './element-types.js';
import { Ledger } from './ledger.js';

const MOST_REQUESTS_SHOWN = 5;

function requestsLeft(ledger: Ledger): string[] {
  const requests = ledger.unfinished();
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

function checkPml({ beneath, progress, job }: PmlWrapperContext, ledger: Ledger): PmlModule {
  // The types travel on a communicator's channel for collectives, which is asked for second.
  let side: Channel;
  let hasReported = false;

  function* unmatched(): Iterable<UnmatchedMessage> {
    for (const message of beneath.unmatched?.() ?? []) {
      if (!isCollective(message.context) || message.tag !== LABEL_TAG) yield message;
    }
  }

  return {
    channel(context, group) {
      if (isCollective(context)) return side;
      const channel = beneath.channel(context, group);
      side = beneath.channel(context + 1, group);
      return new CheckedChannel(channel, ledger, new ElementTypes(side, progress), progress);
    },
    unmatched,
    onCollected: (pending) => ledger.close(pending),
    beforeClose() {
      if (hasReported) return;
      progress.test(NEVER);
      const messages = listMessages(unmatched());
      const locks = new Set(
        [...ledger.locks].map((site) => `never unlocked: ${describeSite(site())}`),
      );
      const left = [
        ...requestsLeft(ledger),
        ...locks,
        ...(messages ? [`never received: ${messages}`] : []),
      ];
      if (left.length === 0) return;
      hasReported = true;
      throw new MpiError('ERR_PENDING', {
        problem: [`rank ${job.rank} leaves these behind as it finalizes:`, ...left].join('\n  '),
        remedy:
          'Complete each request by wait, test, await or cancel, receive each message, and release each lock.',
      });
    },
    close: () => beneath.close(),
  };
}

/** What `--check` adds to a rank: a wrapper for each framework. It is loaded only then. */
export function checkingWrappers(): {
  pml: Wrapper<PmlWrapperContext, PmlModule>;
  coll: Wrapper<Services, CollWrapperModule>;
  osc: Wrapper<Services, OscWrapperModule>;
} {
  const ledger = new Ledger();
  return {
    pml: { openWrapper: (context) => checkPml(context, ledger) },
    coll: { openWrapper: () => ({ wrap: ({ comm }) => checkCollectives(comm, ledger) }) },
    osc: {
      openWrapper: () => ({ wrap: (window, context) => checkWindow(window, context, ledger) }),
    },
  };
}
